import { ByteReader } from '../pg/byte-reader.js';
import { isObjectName, T, traitsOf } from './builtin.js';
import { arrayCodec, vectorCodec } from './codecs/array.js';
import { BIT } from './codecs/bit.js';
import { BOOLEAN } from './codecs/boolean.js';
import { BYTEA } from './codecs/bytea.js';
import { type Codec, invalidBinary } from './codecs/contract.js';
import { DATE, TIME, TIMESTAMP, TIMESTAMPTZ, TIMETZ } from './codecs/datetime.js';
import { FLOAT4, FLOAT8 } from './codecs/float.js';
import { GEOMETRY } from './codecs/geometry.js';
import { HSTORE } from './codecs/hstore.js';
import { INET } from './codecs/inet.js';
import { INT2, INT4, INT8, OID } from './codecs/integer.js';
import { INTERVAL } from './codecs/interval.js';
import { LTREE } from './codecs/ltree.js';
import { MACADDR, MACADDR8 } from './codecs/macaddr.js';
import { MONEY } from './codecs/money.js';
import { NUMERIC } from './codecs/numeric.js';
import { rangeCodec } from './codecs/range.js';
import { recordCodec } from './codecs/record.js';
import { BPCHAR, CHAR, ENUM, JSON_TEXT, JSONB, JSONPATH, NAME, TEXT, VARCHAR, VOID } from './codecs/text.js';
import { TID } from './codecs/tid.js';
import { TSVECTOR } from './codecs/tsvector.js';
import { UUID } from './codecs/uuid.js';
import { XML } from './codecs/xml.js';
import type { CodecName } from './descriptor.js';
import type { FormatSettings, SqlType, Value } from './sql-type.js';

export { withDimensionsOf } from './codecs/array.js';
export { literalSql } from './literal.js';

const RECORD = recordCodec(codecOf);

const CODECS: Readonly<Record<CodecName, Codec>> = {
  bool: BOOLEAN,
  bytea: BYTEA,
  char: CHAR,
  name: NAME,
  int2: INT2,
  int4: INT4,
  int8: INT8,
  int2vector: vectorCodec(INT2, T.int2),
  oidvector: vectorCodec(OID, T.oid),
  float4: FLOAT4,
  float8: FLOAT8,
  numeric: NUMERIC,
  bpchar: BPCHAR,
  varchar: VARCHAR,
  json: JSON_TEXT,
  jsonb: JSONB,
  jsonpath: JSONPATH,
  date: DATE,
  time: TIME,
  timetz: TIMETZ,
  timestamp: TIMESTAMP,
  timestamptz: TIMESTAMPTZ,
  interval: INTERVAL,
  bit: BIT,
  uuid: UUID,
  inet: INET,
  oid: OID,
  text: TEXT,
  tid: TID,
  record: RECORD,
  void: VOID,
  geometry: GEOMETRY,
  hstore: HSTORE,
  ltree: LTREE,
  macaddr: MACADDR,
  macaddr8: MACADDR8,
  money: MONEY,
  range: rangeCodec(codecOf),
  tsvector: TSVECTOR,
  xml: XML,
};

export function codecOf(type: SqlType): Codec {
  if (type.element) return arrayCodec(codecOf(type.element), type.element);
  if (type.labels) return ENUM;
  if (type.fields) return RECORD;
  // A `regclass` or its like travels from and to the client as its name.
  if (isObjectName(type) && type.storage === T.text.storage) return TEXT;
  return CODECS[traitsOf(type).codec ?? 'text'];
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
  return ['D', 'R', 'C'].includes((type.element ?? type).category) && /now|today|tomorrow|yesterday/i.test(text);
}
