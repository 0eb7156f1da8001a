import { NEGATIVE_SIGN } from '../../kernels/contract.js';
import type { ByteReader } from '../../pg/byte-reader.js';
import { PgError } from '../../pg/error.js';
import { type Decimal, decimalText, parseDecimal, rescale, wholeDigits, withoutTrailingZeros } from '../decimal.js';
import { DIGITS_STORAGE, KEY_STORAGE } from '../numeric-key.js';
import { type DecimalShape, declaredShape, storedShape } from '../numeric-type.js';
import type { SqlType, Value } from '../sql-type.js';
import { type Codec, invalidBinary, invalidText, trimSpace } from './contract.js';
import { parseNonFinite } from './float.js';

/** The binary format: counts of base-10000 digits, the weight of the first, one of these signs, and the scale. */
const POSITIVE_SIGN = 0;
const NON_FINITE_SIGNS = new Map([
  ['NaN', 0xc000],
  ['Infinity', 0xd000],
  ['-Infinity', 0xf000],
]);
const MAX_SCALE = 0x3fff;

function overflow({ precision, scale }: DecimalShape, infinite: boolean): PgError {
  const bound = precision === scale ? '1' : `10^${precision - scale}`;
  const rule = infinite ? 'cannot hold an infinite value' : `must round to an absolute value less than ${bound}`;
  return new PgError('numeric_value_out_of_range', 'numeric field overflow', {
    detail: `A field with precision ${precision}, scale ${scale} ${rule}.`,
  });
}

/** Whether a DECIMAL holds `decimal` with no digit lost. */
export function fitsShape(decimal: Decimal, { precision, scale }: DecimalShape): boolean {
  const decimals = decimal.scale <= scale ? decimal.scale : withoutTrailingZeros(decimal).scale;
  return decimals <= scale && wholeDigits(decimal) <= precision - scale;
}

const holdsAny = ({ storage }: SqlType): boolean => ['DOUBLE', KEY_STORAGE, DIGITS_STORAGE].includes(storage);

function fitNonFinite(word: string, type: SqlType): string {
  const declared = declaredShape(type);
  if (declared && word !== 'NaN') throw overflow(declared, true);
  if (holdsAny(type)) return word;
  throw new PgError('feature_not_supported', `numeric cannot hold ${word} here`, { hint: 'Use double precision.' });
}

function fitted(written: Decimal, type: SqlType): string {
  const declared = declaredShape(type);
  const decimal = declared ? rescale(written, declared.scale) : written;
  if (declared && wholeDigits(decimal) > declared.precision - declared.scale) throw overflow(declared, false);
  const stored = holdsAny(type) ? undefined : (storedShape(type) ?? { precision: Infinity, scale: 0 });
  if (!stored || fitsShape(decimal, stored)) return decimalText(decimal);
  const room = `${stored.precision - stored.scale} digits before the point and ${stored.scale} after it`;
  throw new PgError('numeric_value_out_of_range', `numeric value ${decimalText(decimal)} cannot be held exactly`, {
    detail: `This numeric holds ${room}.`,
    hint: 'Declare a precision and scale, as in numeric(38,18), or round the value.',
  });
}

function print(value: Value, type: SqlType): string {
  const text = String(value);
  const decimal = parseDecimal(text);
  if (!decimal) return text;
  const declared = declaredShape(type);
  if (declared) return decimalText(rescale(decimal, Math.max(0, declared.scale)));
  return decimalText(
    type.padded ? rescale(decimal, Math.max(withoutTrailingZeros(decimal).scale, type.leastScale ?? 0)) : decimal,
  );
}

function receive(input: ByteReader, type: SqlType): string {
  const [count, weight, sign, scale] = [input.uint16(), input.int16(), input.uint16(), input.uint16()];
  const groups = Array.from({ length: count }, () => input.uint16());
  const nonFinite = [...NON_FINITE_SIGNS].find(([, code]) => code === sign);
  if (nonFinite) return fitNonFinite(nonFinite[0], type);
  if (sign !== POSITIVE_SIGN && sign !== NEGATIVE_SIGN) throw invalidBinary('invalid sign in external "numeric" value');
  if (scale > MAX_SCALE) throw invalidBinary('invalid scale in external "numeric" value');
  if (groups.some((group) => group > 9999)) throw invalidBinary('invalid digit in external "numeric" value');
  const digits = groups.map((group) => String(group).padStart(4, '0')).join('');
  // Digits beyond the stated scale are cut, not rounded.
  const kept = Math.max(0, 4 * (weight + 1) + scale);
  const size = BigInt(`0${digits.padEnd(kept, '0').slice(0, kept)}`);
  return fitted({ unscaled: sign === NEGATIVE_SIGN ? -size : size, scale }, type);
}

export const NUMERIC: Codec = {
  parse(text, type) {
    const word = trimSpace(text);
    const decimal = parseDecimal(word);
    if (decimal) return fitted(decimal, type);
    const special = parseNonFinite(word);
    if (special === undefined) throw invalidText(type, text);
    return fitNonFinite(String(special), type);
  },
  print,
  receive,
  send(value, out, type) {
    const text = print(value, type);
    const nonFinite = NON_FINITE_SIGNS.get(text);
    if (nonFinite) return void out.int32(0).int16(nonFinite).int16(0);
    const [whole = '', fraction = ''] = text.replace('-', '').split('.');
    const wholeGroups = Math.ceil(whole.length / 4);
    const digits = whole.padStart(4 * wholeGroups, '0') + fraction.padEnd(4 * Math.ceil(fraction.length / 4), '0');
    const all = (digits.match(/\d{4}/g) ?? []).map(Number);
    const first = all.findIndex(Boolean);
    const groups = first < 0 ? [] : all.slice(first, all.findLastIndex(Boolean) + 1);
    out.int16(groups.length).int16(first < 0 ? 0 : wholeGroups - 1 - first);
    out.int16(text.startsWith('-') ? NEGATIVE_SIGN : POSITIVE_SIGN).int16(fraction.length);
    for (const group of groups) out.int16(group);
  },
};
