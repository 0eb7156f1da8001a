/** The bits by which PostgreSQL's parser names the fields of `interval day to second` and the like. */
const BITS = { year: 1 << 2, month: 1 << 1, day: 1 << 3, hour: 1 << 10, minute: 1 << 11, second: 1 << 12 } as const;
const ORDER = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;

export type IntervalField = (typeof ORDER)[number];

export const ALL_FIELDS = 0x7fff;
const ANY_PRECISION = 0xffff;

export interface IntervalModifier {
  readonly fields: number;
  readonly precision?: number;
}

export function intervalModifier(typmod: number): IntervalModifier {
  const precision = typmod & ANY_PRECISION;
  return { fields: (typmod >> 16) & ALL_FIELDS, precision: precision === ANY_PRECISION ? undefined : precision };
}

export function intervalTypmod({ fields, precision }: IntervalModifier): number {
  return fields === ALL_FIELDS && precision === undefined ? -1 : (fields << 16) | (precision ?? ANY_PRECISION);
}

/** From the largest to the smallest. */
export function fieldsIn(mask: number): IntervalField[] {
  return ORDER.filter((field) => mask & BITS[field]);
}

/** What follows the word `interval`; absent for a mask that names no field. */
export function fieldsText(mask: number): string | undefined {
  if (mask === ALL_FIELDS) return '';
  const [first, ...others] = fieldsIn(mask);
  return first && (others.length > 0 ? ` ${first} to ${others.at(-1)}` : ` ${first}`);
}
