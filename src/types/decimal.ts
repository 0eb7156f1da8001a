import { PgError } from '../pg/error.js';

/** An exact number: `unscaled / 10 ** scale`. The scale is never negative. */
export interface Decimal {
  readonly unscaled: bigint;
  readonly scale: number;
}

const PLAIN = /^-?\d+(?:\.\d+)?$/;
const SPELLING = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

/** PostgreSQL's own bounds for a numeric. */
const MAX_WHOLE_DIGITS = 131072;
const MAX_SCALE = 16383;

const POWERS_OF_TEN = Array.from({ length: 100 }, (_, power) => 10n ** BigInt(power));

export const ten = (power: number): bigint => POWERS_OF_TEN[power] ?? 10n ** BigInt(power);

/** Reads a finite number in plain or exponent notation, with no space around it. */
export function parseDecimal(text: string): Decimal | undefined {
  // Most texts are plain, and need no taking apart.
  if (text.length < POWERS_OF_TEN.length && PLAIN.test(text)) {
    const point = text.indexOf('.');
    if (point < 0) return { unscaled: BigInt(text), scale: 0 };
    return { unscaled: BigInt(text.slice(0, point) + text.slice(point + 1)), scale: text.length - point - 1 };
  }
  const match = SPELLING.exec(text);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const digits = (whole + fraction).replace(/^0+/, '');
  const scale = fraction.length - Number(exponent);
  if (scale > MAX_SCALE || (digits !== '' && digits.length - scale > MAX_WHOLE_DIGITS)) {
    throw new PgError('numeric_value_out_of_range', 'value overflows numeric format');
  }
  const unscaled = digits === '' ? 0n : BigInt(sign + digits + '0'.repeat(Math.max(0, -scale)));
  return { unscaled, scale: Math.max(0, scale) };
}

/** Rounds half away from zero. A negative `target` rounds to tens, hundreds and so on. */
export function rescale({ unscaled, scale }: Decimal, target: number): Decimal {
  if (target >= scale) return { unscaled: unscaled * ten(target - scale), scale: target };
  const divisor = ten(scale - target);
  const rounded = (unscaled + (unscaled < 0n ? -divisor : divisor) / 2n) / divisor;
  return target >= 0 ? { unscaled: rounded, scale: target } : { unscaled: rounded * ten(-target), scale: 0 };
}

export function decimalText({ unscaled, scale }: Decimal): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function withoutTrailingZeros({ unscaled, scale }: Decimal): Decimal {
  if (unscaled === 0n) return { unscaled, scale: 0 };
  const digits = String(unscaled);
  let zeros = 0;
  while (zeros < scale && digits[digits.length - 1 - zeros] === '0') zeros++;
  return { unscaled: unscaled / ten(zeros), scale: scale - zeros };
}

/** How many digits stand before the point; negative for 0.001, and -Infinity for zero. */
export function wholeDigits({ unscaled, scale }: Decimal): number {
  return unscaled === 0n ? -Infinity : String(unscaled < 0n ? -unscaled : unscaled).length - scale;
}
