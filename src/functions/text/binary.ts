/** bytea and bit strings. */

import { createHash, getHashes } from 'node:crypto';
import { PgError } from '../../pg/error.js';
import { SQL } from '../../sql/fragment.js';
import { constant, Expr } from '../../translate/expr.js';
import { type Emit, hostFunction, type Library, operator, scalar } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { parseText } from '../../types/codec.js';
import { findEncoding } from '../../types/encoding.js';
import { bufferOf } from '../../types/vector/vector.js';
import { all, asText, fail } from '../shorthand.js';

const invalid = (message: string): PgError => new PgError('invalid_parameter_value', message);

function encode(bytes: Buffer, form: string): string {
  if (form === 'hex') return bytes.toString('hex');
  if (form === 'base64')
    return bytes.toString('base64').replace(/(.{75}[^=])|.+/g, (line, full) => (full ? `${line}\n` : line));
  if (form !== 'escape') throw invalid(`unrecognized encoding: "${form}"`);
  return [...bytes]
    .map((byte) =>
      byte === 0 || byte > 127
        ? `\\${byte.toString(8).padStart(3, '0')}`
        : byte === 92
          ? '\\\\'
          : String.fromCharCode(byte),
    )
    .join('');
}

function decode({ format }: SessionView, text: string, form: string): Uint8Array {
  if (form === 'base64') {
    if (!/^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/.test(text.replace(/\s/g, '')))
      throw invalid('invalid base64 sequence');
    return Buffer.from(text, 'base64');
  }
  if (form !== 'hex' && form !== 'escape') throw invalid(`unrecognized encoding: "${form}"`);
  const bytes = parseText(T.bytea, form === 'hex' ? `\\x${text}` : text, format);
  return bytes instanceof Uint8Array ? bytes : Buffer.alloc(0);
}

function encodingOf(name: string): NonNullable<ReturnType<typeof findEncoding>> {
  const encoding = findEncoding(name);
  if (!encoding) throw invalid(`invalid encoding name "${name}"`);
  return encoding;
}

/** Does to bytes what the text function does to characters: each byte stands as the character of its number. */
function asCharacters(name: string): Emit {
  return (call, ...args) => {
    const result = call.invoke(
      name,
      ...args.map((arg) => (arg.type.oid === T.bytea.oid ? new Expr(SQL`duckgres_byte_text(${arg})`, T.text) : arg)),
    );
    return call.returns.oid === T.bytea.oid ? SQL`duckgres_text_bytes(${result})` : result;
  };
}

function asDigits(name: string): Emit {
  return (call, ...args) => {
    const result = call.invoke(name, ...args.map((arg) => (arg.type.category === 'V' ? asText(arg) : arg)));
    return call.returns.category === 'V' ? SQL`CAST(${result} AS BIT)` : result;
  };
}

const bitwise = (sql: string): string =>
  `CASE WHEN bit_length($1) <> bit_length($2) THEN ${fail('string_data_length_mismatch', 'bit strings have different sizes')} ELSE ${sql} END`;
const atByte = (sql: string): string =>
  `CASE WHEN $2 < 0 OR $2 >= octet_length($1) THEN ${fail('array_subscript_error', 'index out of valid range')} ELSE ${sql} END`;

const WITH_BIT = `CASE $3 WHEN 1 THEN $1 | (1 << CAST($2 & 7 AS INTEGER)) WHEN 0 THEN $1 & (255 - (1 << CAST($2 & 7 AS INTEGER)))
  ELSE CASE WHEN $3 IS NOT NULL THEN ${fail('invalid_parameter_value', 'new bit must be 0 or 1')} END END`;
const atBit = (sql: string): string =>
  `CASE WHEN $2 < 0 OR $2 >= bit_length($1) THEN ${fail('array_subscript_error', 'bit index out of valid range')} ELSE ${sql} END`;

/** Picks a template by the second argument, where that is a constant that has one. */
const compiledFor =
  (templates: Readonly<Record<string, string>>, otherwise: string): Emit =>
  (_, value, form) =>
    fillTemplate(new Map(Object.entries(templates)).get(String(form.facts.constant)) ?? otherwise, [value, form]);

/** A line ends after each 57 bytes. */
const TO_BASE64 = `CASE WHEN octet_length($1) < 57 THEN base64($1)
  ELSE regexp_replace(regexp_replace(base64($1), '.{76}', '\\0' || chr(10), 'g'), '=\\n', '=') END`;
const FROM_BASE64 = `CASE WHEN regexp_full_match($1, '([A-Za-z0-9+/]{4}\\n?)*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?')
  THEN from_base64(replace($1, chr(10), '')) ELSE duckgres_decode($1, $2) END`;
const FROM_HEX = "CASE WHEN regexp_full_match($1, '([0-9A-Fa-f]{2})*') THEN unhex($1) ELSE duckgres_decode($1, $2) END";
/** DuckDB's text of a BLOB has an escape for each byte that is not printable ASCII. */
const FROM_UTF8 =
  "CASE WHEN contains(CAST($1 AS VARCHAR), '\\') THEN duckgres_convert_from($1, $2) ELSE decode($1) END";

export const BINARY: Library = {
  routines: [
    ...all(operator, {
      '||(bytea, bytea) bytea': '($1 || $2)',
      '~~(bytea, bytea) bool': asCharacters('~~'),
      '!~~(bytea, bytea) bool': asCharacters('!~~'),
      '||(varbit, varbit) varbit': asDigits('||'),
      '&(bit, bit) bit': bitwise('$1 & $2'),
      '|(bit, bit) bit': bitwise('$1 | $2'),
      '#(bit, bit) bit': bitwise('xor($1, $2)'),
      '~(bit) bit': '(~ $1)',
      '<<(bit, int4) bit': '($1 << $2)',
      '>>(bit, int4) bit': '($1 >> $2)',
    }),
    ...all(scalar, {
      'length|octet_length(bytea) int4': 'CAST(octet_length($1) AS INTEGER)',
      'bit_length(bytea) int4': 'CAST(8 * octet_length($1) AS INTEGER)',
      'substr|substring(bytea, int4, int4 = 1000000000) bytea': asCharacters('substr'),
      'like_escape(bytea, bytea) bytea': asCharacters('like_escape'),
      'set_bit(bytea, int8, int4) bytea': (call, bytes, place, bit) => {
        const at = new Expr(SQL`CAST(${place} >> 3 AS INTEGER)`, T.int4);
        const byte = fillTemplate(WITH_BIT, [call.invoke('get_byte', bytes, at), place, bit]);
        return call.invoke('set_byte', bytes, at, new Expr(byte, T.int4));
      },
      'int2send(int2) bytea': "unhex(lpad(hex(CAST($1 AS INTEGER) & 65535), 4, '0'))",
      'int4send(int4) bytea': "unhex(lpad(hex(CAST($1 AS BIGINT) & 4294967295), 8, '0'))",
      'int8send(int8) bytea': "unhex(lpad(hex($1), 16, '0'))",
      'float4send(float4) bytea': 'duckgres_float_bytes($1, 4)',
      'float8send(float8) bytea': 'duckgres_float_bytes($1, 8)',
      'textsend(text) bytea': 'encode($1)',
      'uuid_send(uuid) bytea': "unhex(replace(CAST($1 AS VARCHAR), '-', ''))",
      'position(bytea, bytea) int4': asCharacters('position'),
      'overlay(bytea, bytea, int4, int4) bytea': asCharacters('overlay'),
      'overlay(bytea, bytea, int4) bytea': asCharacters('overlay'),
      'btrim(bytea, bytea) bytea': asCharacters('btrim'),
      'ltrim(bytea, bytea) bytea': asCharacters('ltrim'),
      'rtrim(bytea, bytea) bytea': asCharacters('rtrim'),
      'bit_count(bytea) int8': 'CASE WHEN octet_length($1) = 0 THEN 0 ELSE bit_count(CAST($1 AS BIT)) END',
      'get_bit(bytea, int8) int4': (call, bytes, place) =>
        SQL`((${call.invoke('get_byte', bytes, new Expr(SQL`CAST(${place} >> 3 AS INTEGER)`, T.int4))} >> CAST(${place} & 7 AS INTEGER)) & 1)`,
      'get_byte(bytea, int4) int4': atByte('ascii(substr(duckgres_byte_text($1), $2 + 1, 1))'),
      'set_byte(bytea, int4, int4) bytea': atByte("$1[1:$2] || unhex(printf('%02x', $3 & 255)) || $1[$2 + 2:]"),
      'encode(bytea, text) text': compiledFor({ hex: 'lower(hex($1))', base64: TO_BASE64 }, 'duckgres_encode($1, $2)'),
      'decode(text, text) bytea': compiledFor({ hex: FROM_HEX, base64: FROM_BASE64 }, 'duckgres_decode($1, $2)'),
      'convert_from(bytea, name) text': compiledFor(
        { UTF8: FROM_UTF8, utf8: FROM_UTF8 },
        'duckgres_convert_from($1, $2)',
      ),
      'convert_to(text, name) bytea': compiledFor(
        { UTF8: 'encode($1)', utf8: 'encode($1)' },
        'duckgres_convert_to($1, $2)',
      ),
      'convert(bytea, name, name) bytea': 'duckgres_convert_to(duckgres_convert_from($1, $2), $3)',
      'md5(bytea) text': 'md5($1)',
      'sha256(bytea) bytea': 'unhex(sha256($1))',
      'digest(bytea, text) bytea': 'duckgres_digest($*)',
      'digest(text, text) bytea': 'duckgres_digest(encode($1), $2)',
      'length|bit_length(bit) int4': 'CAST(bit_length($1) AS INTEGER)',
      'bit_count(bit) int8': 'bit_count($1)',
      'get_bit(bit, int4) int4': atBit('get_bit($1, $2)'),
      'set_bit(bit, int4, int4) bit': atBit('set_bit($1, $2, $3)'),
      'substring(bit, int4, int4 = 1000000000) bit': asDigits('substr'),
      'overlay(bit, bit, int4, int4) bit': asDigits('overlay'),
      'overlay(bit, bit, int4) bit': asDigits('overlay'),
      'octet_length(bit) int4': 'CAST((bit_length($1) + 7) // 8 AS INTEGER)',
      'position(bit, bit) int4': asDigits('position'),
    }),
    ...['sha224', 'sha384', 'sha512'].map((name) =>
      scalar(`${name}(bytea) bytea`, (call, bytes) => call.invoke('digest', bytes, constant(T.text, name))),
    ),
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_float_bytes', parameters: ['DOUBLE', 'INTEGER'], returns: 'BLOB' },
      (_, float, size) => {
        const bytes = Buffer.alloc(size);
        // Every NaN is sent as the same one.
        bytes[size === 4 ? 'writeFloatBE' : 'writeDoubleBE'](Number.isNaN(float) ? Number.NaN : float);
        return bytes;
      },
    ),
    hostFunction({ name: 'duckgres_encode', parameters: ['BLOB', 'VARCHAR'], returns: 'VARCHAR' }, (_, bytes, form) =>
      encode(bufferOf(bytes), form.toLowerCase()),
    ),
    hostFunction(
      { name: 'duckgres_decode', parameters: ['VARCHAR', 'VARCHAR'], returns: 'BLOB' },
      (session, text, form) => decode(session, text, form.toLowerCase()),
    ),
    hostFunction(
      { name: 'duckgres_convert_from', parameters: ['BLOB', 'VARCHAR'], returns: 'VARCHAR' },
      (_, bytes, name) => encodingOf(name).decode(bufferOf(bytes)),
    ),
    hostFunction(
      { name: 'duckgres_convert_to', parameters: ['VARCHAR', 'VARCHAR'], returns: 'BLOB' },
      (_, text, name) => encodingOf(name).encode(text),
    ),
    hostFunction({ name: 'duckgres_byte_text', parameters: ['BLOB'], returns: 'VARCHAR' }, (_, bytes) =>
      bufferOf(bytes).toString('latin1'),
    ),
    hostFunction({ name: 'duckgres_text_bytes', parameters: ['VARCHAR'], returns: 'BLOB' }, (_, text) =>
      Buffer.from(text, 'latin1'),
    ),
    hostFunction({ name: 'duckgres_digest', parameters: ['BLOB', 'VARCHAR'], returns: 'BLOB' }, (_, bytes, name) => {
      if (!getHashes().includes(name)) throw invalid(`Cannot use "${name}": No such hash algorithm`);
      return createHash(name).update(bytes).digest();
    }),
  ],
};
