import { PgError } from '../../pg/error.js';
import { formatType } from '../modifiers.js';
import type { SqlType, Value } from '../sql-type.js';
import { type Codec, invalidText, sendInt64, trimSpace } from './contract.js';

/** More digits than this are out of every range, and not worth converting. */
const MAX_DIGITS = 20;

function outOfRange(text: string, type: SqlType): PgError {
  return new PgError('numeric_value_out_of_range', `value "${text}" is out of range for type ${formatType(type)}`);
}

function parseInteger(text: string, type: SqlType, min: bigint, max: bigint): bigint {
  const trimmed = trimSpace(text);
  const [number] = /^[+-]?\d+/.exec(trimmed) ?? [];
  if (number === undefined) throw invalidText(type, text);
  const value = number.replace(/^[+-]?0*/, '').length > MAX_DIGITS ? undefined : BigInt(number);
  if (value === undefined || value < min || value > max) throw outOfRange(text, type);
  if (number !== trimmed) throw invalidText(type, text);
  return value;
}

/** DuckDB may hold a value in a wider integer than the declared one. */
function fitted(value: Value, bits: number, type: SqlType): bigint {
  const integer = typeof value === 'bigint' ? value : BigInt(String(value));
  if (BigInt.asIntN(bits, integer) !== integer) throw outOfRange(String(value), type);
  return integer;
}

export const INT2: Codec = {
  parse: (text, type) => Number(parseInteger(text, type, -32768n, 32767n)),
  print: String,
  receive: (input) => input.int16(),
  send: (value, out, type) => out.int16(Number(fitted(value, 16, type))),
};

export const INT4: Codec = {
  parse: (text, type) => Number(parseInteger(text, type, -2147483648n, 2147483647n)),
  print: String,
  receive: (input) => input.int32(),
  send: (value, out, type) => out.int32(Number(fitted(value, 32, type))),
};

export const INT8: Codec = {
  parse: (text, type) => parseInteger(text, type, -9223372036854775808n, 9223372036854775807n),
  print: String,
  receive: (input) => input.int64(),
  send: (value, out, type) => sendInt64(out, fitted(value, 64, type)),
};

/** Also the `reg*` types, whose names the catalog resolves: here they are numbers, or names on their way out. */
export const OID: Codec = {
  parse: (text, type) => Number(parseInteger(text, type, -2147483648n, 4294967295n)) >>> 0,
  print: String,
  receive: (input) => input.uint32(),
  send(value, out, type) {
    if (Number.isNaN(Number(value))) {
      throw new PgError('feature_not_supported', `type ${type.name} cannot be sent in binary format`, {
        hint: 'Cast the value to oid or text.',
      });
    }
    out.int32(Number(value));
  },
};
