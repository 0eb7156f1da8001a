import { PgError } from '../../pg/error.js';
import { formatType } from '../modifiers.js';
import type { SqlType } from '../sql-type.js';
import { type Codec, invalidText, trimSpace } from './contract.js';

interface Width {
  /** The decimal digits that always survive. From this exponent on, numbers are written with one. */
  readonly digits: number;
  /** From here on, neighbouring values are more than 1 apart. */
  readonly sparseFrom: number;
  round(value: number): number;
}

const SINGLE: Width = { digits: 6, sparseFrom: 2 ** 24, round: Math.fround };
const DOUBLE: Width = { digits: 15, sparseFrom: 2 ** 53, round: (value) => value };

const FINITE = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** NaN or an infinity, in any of PostgreSQL's spellings. */
export function parseNonFinite(word: string): number | undefined {
  if (/^nan$/i.test(word)) return Number.NaN;
  if (!/^[+-]?inf(inity)?$/i.test(word)) return undefined;
  return word.startsWith('-') ? -Infinity : Infinity;
}

/** Rounding to a double first can land exactly between two singles. The digits then say which is nearer. */
function nearestSingle(word: string): number {
  const double = Number(word);
  const single = Math.fround(double);
  const other = 2 * double - single;
  if (other === single || !Number.isFinite(other) || Math.fround(other) !== other) return single;
  const digits = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  const [written, middle] = [digits(word), digits(double.toExponential(100))];
  if (written === middle) return single;
  return written > middle === Math.abs(other) > Math.abs(single) ? other : single;
}

function parseFloatOf(width: Width, text: string, type: SqlType): number {
  const word = trimSpace(text);
  if (!FINITE.test(word)) {
    const special = parseNonFinite(word.replace(/^[+-](?=nan)/i, ''));
    if (special === undefined) throw invalidText(type, text);
    return special;
  }
  const value = width === SINGLE ? nearestSingle(word) : Number(word);
  if (!Number.isFinite(value) || (value === 0 && /^[^e]*[1-9]/i.test(word))) {
    throw new PgError('numeric_value_out_of_range', `"${word}" is out of range for type ${formatType(type)}`);
  }
  return value;
}

/** As `toExponential`, but an exact tie goes to the even digit. */
function roundedTo(size: number, digits: number): string {
  const longer = size.toExponential(digits);
  const tie = /[02468]\.?5e/.test(longer) && /^[\d.]+50{20}e/.test(size.toExponential(digits + 20));
  return tie ? longer.replace(/\.?5e/, 'e') : size.toExponential(digits - 1);
}

/** PostgreSQL passes over a spelling that lies exactly between two values, though it would read back. */
function isHalfway(spelling: string, size: number, width: Width): boolean {
  if (size < width.sparseFrom) return false;
  const [mantissa = '', exponent] = spelling.replace('.', '').split('e');
  const written = BigInt(mantissa.padEnd(Number(exponent) + 1, '0'));
  const beyond = 2n * written - BigInt(size);
  const neighbour = width.round(Number(beyond));
  return neighbour !== size && Number.isFinite(neighbour) && BigInt(neighbour) === beyond;
}

function shortest(size: number, width: Width): string {
  if (width === DOUBLE && size < width.sparseFrom) return size.toExponential();
  for (let digits = size < 1e-37 ? 1 : width.digits; ; digits++) {
    const spelling = roundedTo(size, digits);
    if (width.round(Number(spelling)) === size && !isHalfway(spelling, size, width)) return spelling;
  }
}

/** Lays out an exponential spelling as C's `%g` does. */
function general(spelling: string, fixedBelow: number): string {
  const [mantissa = '', power] = spelling.split('e');
  const digits = mantissa.replace('.', '').replace(/0+$/, '');
  const exponent = Number(power);
  if (exponent < -4 || exponent >= fixedBelow) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    return `${digits[0]}${fraction}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  }
  if (exponent < 0) return `0.${'0'.repeat(-exponent - 1)}${digits}`;
  if (digits.length <= exponent + 1) return digits.padEnd(exponent + 1, '0');
  return `${digits.slice(0, exponent + 1)}.${digits.slice(exponent + 1)}`;
}

function printFloat(width: Width, value: number, extraDigits: number): string {
  const size = Math.abs(value);
  if (size === 0) return Object.is(value, -0) ? '-0' : '0';
  const sameAsJavaScript = width === DOUBLE && extraDigits > 0 && size >= 1e-4 && size < 1e15;
  if (sameAsJavaScript || !Number.isFinite(value)) return String(value);
  const digits = Math.max(1, width.digits + Math.min(0, extraDigits));
  return (value < 0 ? '-' : '') + general(extraDigits > 0 ? shortest(size, width) : roundedTo(size, digits), digits);
}

export const FLOAT4: Codec = {
  parse: (text, type) => parseFloatOf(SINGLE, text, type),
  print: (value, _, format) => printFloat(SINGLE, Math.fround(Number(value)), format.extraFloatDigits),
  receive: (input) => input.bytes(4).readFloatBE(),
  send(value, out) {
    out.reserve(4);
    out.length = out.bytes.writeFloatBE(Number(value), out.length);
  },
};

export const FLOAT8: Codec = {
  parse: (text, type) => parseFloatOf(DOUBLE, text, type),
  print: (value, _, format) => printFloat(DOUBLE, Number(value), format.extraFloatDigits),
  receive: (input) => input.bytes(8).readDoubleBE(),
  send(value, out) {
    out.reserve(8);
    out.length = out.bytes.writeDoubleBE(Number(value), out.length);
  },
};
