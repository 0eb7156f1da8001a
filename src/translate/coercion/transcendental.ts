/** Logarithms, powers and roots to PostgreSQL's number of decimals, worked out in binary fixed point. */

import { MIN_SIGNIFICANT_DIGITS } from '../../kernels/contract.js';
import { PgError } from '../../pg/error.js';
import { type Decimal, rescale, ten, wholeDigits, withoutTrailingZeros } from '../../types/decimal.js';

export const MAX_SCALE = 1000;
/** PostgreSQL refuses e to a higher power. */
const MAX_EXPONENT = 6000;
const MAX_WHOLE_POWER_DIGITS = 131_072;
/** A whole power is multiplied out while it has no more digits than this. */
const MAX_PRODUCT_DIGITS = 20_000;
const GUARD_BITS = 56;

export const abs = (value: bigint): bigint => (value < 0n ? -value : value);

export const scaleFor = (digitsBeforePoint: number, ...operands: Decimal[]): number =>
  Math.min(MAX_SCALE, Math.max(MIN_SIGNIFICANT_DIGITS - digitsBeforePoint, 0, ...operands.map(({ scale }) => scale)));

export const overflow = (): PgError => new PgError('numeric_value_out_of_range', 'value overflows numeric format');

export function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw new PgError('division_by_zero', 'division by zero');
  return divisor;
}

/** `top / bottom`, rounded half away from zero. */
export const ratio = (top: bigint, bottom: bigint, scale: number): Decimal =>
  rescale({ unscaled: (top * ten(scale + 1)) / nonZero(bottom), scale: scale + 1 }, scale);

const bitsFor = (digits: number): bigint => BigInt(Math.ceil(Math.max(0, digits) * Math.log2(10)) + GUARD_BITS);
const toNumber = ({ unscaled, scale }: Decimal): number => Number(`${unscaled}e-${scale}`);

/** Of the size of a number that may be beyond a float's range. */
function roughLn({ unscaled, scale }: Decimal): number {
  const digits = String(abs(unscaled));
  return Math.log(Number(`0.${digits.slice(0, 17)}`)) + (digits.length - scale) * Math.LN10;
}

export function rootAt(a: Decimal, scale: number): Decimal {
  if (a.unscaled < 0n)
    throw new PgError('invalid_argument_for_power_function', 'cannot take square root of a negative number');
  const square = rescale(a, 2 * scale + 2).unscaled;
  const rough = Math.sqrt(Number(square)) * (1 + 1e-15);
  let root = Number.isFinite(rough) ? BigInt(Math.ceil(rough)) : 1n << BigInt(2 * square.toString(16).length);
  while (root * root > square) root = (root + square / root) / 2n;
  return rescale({ unscaled: root, scale: scale + 1 }, scale);
}

/** The series is summed for a small fraction of `x`, and the sum squared up again. */
export function fixedExp(x: bigint, bits: bigint): bigint {
  if (x < 0n) return (1n << (2n * bits)) / fixedExp(-x, bits);
  const halvings = BigInt((x >> bits).toString(2).length + 5);
  const working = bits + halvings;
  let [sum, term] = [(1n << working) + x, x];
  for (let n = 2n; term !== 0n; n++) {
    term = ((term * x) >> working) / n;
    sum += term;
  }
  for (let round = 0n; round < halvings; round++) sum = (sum * sum) >> working;
  return sum >> halvings;
}

/** Each round of Halley's method triples the bits that are right. */
export function fixedLn(value: Decimal, bits: bigint): bigint {
  const [size, unit] = [abs(value.unscaled), ten(value.scale)];
  const x = size >= unit ? (size << bits) / unit : (unit << bits) / size;
  const rough = Math.abs(roughLn(value));
  let guess = BigInt(Math.round(rough * 2 ** 48)) << (bits - 48n);
  for (let right = rough < 32 ? 44n : 32n; right < bits; right *= 3n) {
    const power = fixedExp(guess, bits);
    guess += ((x - power) << (bits + 1n)) / (x + power);
  }
  return size >= unit ? guess : -guess;
}

/** The place of the first digit of a logarithm, as PostgreSQL estimates it. */
function placeOfLn(a: Decimal): number {
  if (a.unscaled <= 0n) {
    const what = a.unscaled === 0n ? 'zero' : 'a negative number';
    throw new PgError('invalid_argument_for_logarithm', `cannot take logarithm of ${what}`);
  }
  const fromOne = { unscaled: a.unscaled - ten(a.scale), scale: a.scale };
  if (fromOne.unscaled === 0n) return 0;
  if (abs(fromOne.unscaled) * 10n <= ten(a.scale)) return wholeDigits(fromOne) - 1;
  return Math.trunc(Math.log10(Math.abs(roughLn(a))));
}

export function ln(a: Decimal): Decimal {
  const scale = scaleFor(placeOfLn(a), a);
  const bits = bitsFor(scale);
  return ratio(fixedLn(a, bits), 1n << bits, scale);
}

export function log(base: Decimal, a: Decimal): Decimal {
  const [below, above] = [placeOfLn(base), placeOfLn(a)];
  const scale = scaleFor(above - below, base, a);
  const bits = bitsFor(scale + Math.max(0, above) + 2 * Math.abs(below));
  return ratio(fixedLn(a, bits), fixedLn(base, bits), scale);
}

export function exp(a: Decimal): Decimal {
  const rough = toNumber(a);
  if (rough >= MAX_EXPONENT) throw overflow();
  const scale = scaleFor(Math.trunc(rough * Math.LOG10E), a);
  if (rough <= -MAX_EXPONENT) return { unscaled: 0n, scale };
  const bits = bitsFor(scale + Math.max(0, rough * Math.LOG10E));
  return ratio(fixedExp((a.unscaled << bits) / ten(a.scale), bits), 1n << bits, scale);
}

const invalidPower = (message: string): PgError => new PgError('invalid_argument_for_power_function', message);

export function power(a: Decimal, b: Decimal): Decimal {
  const { unscaled: times, scale: decimals } = withoutTrailingZeros(b);
  if (a.unscaled === 0n && times < 0n) throw invalidPower('zero raised to a negative power is undefined');
  if (a.unscaled < 0n && decimals > 0)
    throw invalidPower('a negative number raised to a non-integer power yields a complex result');
  const isWhole = decimals === 0 && BigInt.asIntN(32, times) === times;
  if (isWhole && Number(abs(times)) * (String(a.unscaled).length + a.scale) <= MAX_PRODUCT_DIGITS) {
    const [top, bottom] = [a.unscaled ** abs(times), ten(a.scale * Number(abs(times)))];
    return times < 0n ? ratio(bottom, top, scaleFor(0, a)) : ratio(top, bottom, scaleFor(0, a));
  }
  if (a.unscaled === 0n) return { unscaled: 0n, scale: isWhole ? scaleFor(0, a) : MIN_SIGNIFICANT_DIGITS };
  const spare = Math.max(0, wholeDigits(b));
  const exponent = (bits: bigint): bigint => (fixedLn(a, bits) * b.unscaled) / ten(b.scale);
  const roughBits = bitsFor(spare);
  const rough = toNumber(ratio(exponent(roughBits), 1n << roughBits, 9));
  const digits = rough * Math.LOG10E;
  if (isWhole ? digits > MAX_WHOLE_POWER_DIGITS : rough >= MAX_EXPONENT) throw overflow();
  const scale = isWhole ? scaleFor(0, a) : scaleFor(Math.trunc(digits), a, b);
  if (digits < -scale - 1) return { unscaled: 0n, scale };
  if (digits > MAX_PRODUCT_DIGITS) throw overflow();
  const bits = bitsFor(scale + Math.max(0, digits) + spare);
  const size = fixedExp(exponent(bits), bits);
  return ratio(a.unscaled < 0n && times % 2n !== 0n ? -size : size, 1n << bits, scale);
}
