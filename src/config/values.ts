/** The kinds of value in the configuration. Files, flags and the environment give text; a program may give more. */

import { z } from 'zod';

const UNIT_MS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const DURATION_PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|ms|s|m|h|d)/gy;

/** Go's spelling, such as `90s` or `1h30m`, with `d` for days besides, in milliseconds. */
export function parseDuration(text: string): number | undefined {
  const parts = [...text.matchAll(DURATION_PART)];
  if (text !== '0' && (text === '' || parts.map(([whole]) => whole).join('') !== text)) return undefined;
  return parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNIT_MS[unit] ?? 0), 0);
}

const notA = (what: string): { error: string } => ({ error: `expected ${what}` });
const DURATION = notA('a duration such as 90s or 1h30m');

export const text = z.string(notA('text'));
export const nonEmpty = text.min(1, 'must not be empty');

export const flag = z.union(
  [z.boolean(), z.stringbool({ truthy: ['true', 't', '1', 'yes', 'on'], falsy: ['false', 'f', '0', 'no', 'off'] })],
  notA('true or false'),
);

export const duration = z.string(DURATION).transform(parseDuration).pipe(z.number(DURATION));

export function integer(min: number, max = 2 ** 31 - 1): z.ZodType<number, number | string> {
  const range = notA(`a whole number from ${min} to ${max}`);
  return z
    .union([z.number(), z.string().regex(/^\d+$/, range).transform(Number)], range)
    .pipe(z.int(range).min(min, range).max(max, range));
}

export const size = text.regex(/^\d+(\.\d+)? ?[KMGT]i?B$/i, notA('a size such as 512MB or 4GiB'));

export function choice<const Name extends string>(...names: [Name, ...Name[]]): z.ZodType<Name, Name> {
  return z.enum(names, notA(`one of ${names.join(', ')}`));
}

/** A list. A single item may be written without the brackets. */
export function list(item: z.ZodString): z.ZodType<string[], string | string[]> {
  return z.union([text.transform((only) => [only]), z.array(text)], notA('a list')).pipe(z.array(item));
}
