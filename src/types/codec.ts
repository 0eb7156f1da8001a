import { ByteReader } from '../pg/byte-reader.js';
import { T } from './builtin.js';
import { arrayCodec, vectorCodec } from './codecs/array.js';
import { BIT } from './codecs/bit.js';
import { BOOLEAN } from './codecs/boolean.js';
import { BYTEA } from './codecs/bytea.js';
import { type Codec, invalidBinary } from './codecs/contract.js';
import { DATE, TIME, TIMESTAMP, TIMESTAMPTZ, TIMETZ } from './codecs/datetime.js';
import { FLOAT4, FLOAT8 } from './codecs/float.js';
import { INET } from './codecs/inet.js';
import { INT2, INT4, INT8, OID } from './codecs/integer.js';
import { INTERVAL } from './codecs/interval.js';
import { NUMERIC } from './codecs/numeric.js';
import { recordCodec } from './codecs/record.js';
import { BPCHAR, CHAR, ENUM, JSON_TEXT, JSONB, NAME, TEXT, VARCHAR, VOID } from './codecs/text.js';
import { TID } from './codecs/tid.js';
import { UUID } from './codecs/uuid.js';
import type { FormatSettings, SqlType, Value } from './sql-type.js';

export { withDimensionsOf } from './codecs/array.js';
export { literalSql } from './literal.js';

const RECORD = recordCodec(codecOf);

const CODECS = new Map<number, Codec>([
  [T.bool.oid, BOOLEAN],
  [T.bytea.oid, BYTEA],
  [T.char.oid, CHAR],
  [T.name.oid, NAME],
  [T.int2.oid, INT2],
  [T.int4.oid, INT4],
  [T.int8.oid, INT8],
  [T.int2vector.oid, vectorCodec(INT2, T.int2)],
  [T.oidvector.oid, vectorCodec(OID, T.oid)],
  [T.float4.oid, FLOAT4],
  [T.float8.oid, FLOAT8],
  [T.numeric.oid, NUMERIC],
  [T.bpchar.oid, BPCHAR],
  [T.varchar.oid, VARCHAR],
  [T.json.oid, JSON_TEXT],
  [T.jsonb.oid, JSONB],
  [T.date.oid, DATE],
  [T.time.oid, TIME],
  [T.timetz.oid, TIMETZ],
  [T.timestamp.oid, TIMESTAMP],
  [T.timestamptz.oid, TIMESTAMPTZ],
  [T.interval.oid, INTERVAL],
  [T.bit.oid, BIT],
  [T.varbit.oid, BIT],
  [T.uuid.oid, UUID],
  [T.inet.oid, INET],
  [T.cidr.oid, INET],
  [T.tid.oid, TID],
  [T.record.oid, RECORD],
  [T.void.oid, VOID],
]);

/** The types without a codec of their own are object identifiers, or else plain text. */
export function codecOf(type: SqlType): Codec {
  if (type.element) return arrayCodec(codecOf(type.element), type.element);
  if (type.labels) return ENUM;
  if (type.fields) return RECORD;
  return CODECS.get(type.oid) ?? (type.storage === T.oid.storage ? OID : TEXT);
}

/** By PostgreSQL's input rules, fitted to the type's modifier as an assignment is. */
export function parseText(type: SqlType, text: string, format: FormatSettings): Value {
  return codecOf(type).parse(text, type, format);
}

export function parseBinary(type: SqlType, bytes: Uint8Array, format: FormatSettings): Value {
  const input = new ByteReader(bytes);
  const value = codecOf(type).receive(input, type, format);
  if (input.remaining > 0) throw invalidBinary('incorrect binary data format');
  return value;
}

/** `value` is not NULL. */
export function formatText(type: SqlType, value: Value, format: FormatSettings): string {
  return codecOf(type).print(value, type, format);
}

/** Whether a literal's value depends on when it is read. */
export function readsClock(type: SqlType, text: string): boolean {
  return (type.element ?? type).category === 'D' && /now|today|tomorrow|yesterday/i.test(text);
}
