import { TIME } from './datetime/spellings.js';
import type { TypeDescriptor, TypeTraits } from './descriptor.js';
import type { TypeCategory } from './sql-type.js';

function type(
  oid: number,
  arrayOid: number,
  category: TypeCategory,
  storage: string,
  traits: TypeTraits = {},
): TypeDescriptor {
  return { oid, arrayOid, category, storage, ...traits };
}

const objectName = (oid: number, arrayOid: number): TypeDescriptor =>
  type(oid, arrayOid, 'N', 'UINTEGER', { length: 4, codec: 'oid', objectId: 'name' });

const figure = (oid: number, arrayOid: number, traits?: TypeTraits): TypeDescriptor =>
  type(oid, arrayOid, 'U', 'VARCHAR', {
    codec: 'geometry',
    unordered: true,
    lacksMinMax: true,
    isCarried: true,
    ...traits,
  });

const BOUNDS_WITHOUT_ZEROS = String.raw`regexp_replace($1, '(?:\.0+|(\.\d*[1-9])0+)\b', '\1', 'g')`;

/** `family` is the start of the names of a range type and its multirange, such as `tstz`. */
function ranges(oid: number, arrayOid: number, family: string, traits: TypeTraits): TypeDescriptor {
  const printedByCodec = family === 'date' || family.startsWith('ts') ? 'always' : undefined;
  const sortKey = `duckgres_${family}range_key`;
  const equalityKey = family === 'num' ? BOUNDS_WITHOUT_ZEROS : undefined;
  return type(oid, arrayOid, 'R', 'VARCHAR', {
    codec: 'range',
    lacksMinMax: true,
    sortKey,
    equalityKey,
    printedByCodec,
    ...traits,
  });
}

const range = (oid: number, arrayOid: number, family: string, rangeOf: string): TypeDescriptor =>
  ranges(oid, arrayOid, family, { rangeOf, casts: { explicit: [`${family}multirange`] } });
const multirange = (oid: number, arrayOid: number, family: string): TypeDescriptor =>
  ranges(oid, arrayOid, family, { multirangeOf: `${family}range` });

const CARRIED = { isCarried: true, lacksMinMax: true };

const wholeNumber = (digits: number): string => ` *[+-]?[0-9]{1,${digits}} *`;
const OCTET = String.raw`(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const SPAN_UNITS = 'millisecond|sec|second|min|minute|hour|day|week|mon|month|year';
/** DuckDB compares intervals rightly only if neither their days nor their time is negative. */
const POSITIVE_PARTS = "normalized_interval($1 + INTERVAL '1000000000 days 4000000000000000000 microseconds')";
const WITHOUT_TRAILING_ZEROS = String.raw`CASE WHEN regexp_matches(CAST($1 AS VARCHAR), '\.\d*0\b')
  THEN regexp_replace(CAST($1 AS VARCHAR), '("(?:[^"\\]|\\.)*")|(\.\d*[1-9])0+\b|\.0+\b', '\1\2', 'g')
  ELSE CAST($1 AS VARCHAR) END`;
const TO_CHAR = { assignment: ['char'] };

/** The built-in scalar types, under their `pg_type` names. */
export const DESCRIPTORS = {
  bool: type(16, 1000, 'B', 'BOOLEAN', {
    length: 1,
    sqlName: 'boolean',
    codec: 'bool',
    preferred: true,
    casts: { explicit: ['int4'] },
    lacksMinMax: true,
    plainInput: '(?i)t|f|true|false|y|n|yes|no|1|0',
    output: "CASE $1 WHEN true THEN 't' WHEN false THEN 'f' END",
  }),
  bytea: type(17, 1001, 'U', 'BLOB', { codec: 'bytea', lacksMinMax: true, output: "('\\x' || lower(hex($1)))" }),
  char: type(18, 1002, 'Z', 'VARCHAR', {
    length: 1,
    sqlName: '"char"',
    codec: 'char',
    casts: { implicit: ['text'], explicit: ['int4'] },
  }),
  name: type(19, 1003, 'S', 'VARCHAR', { length: 64, codec: 'name' }),
  int8: type(20, 1016, 'N', 'BIGINT', {
    length: 8,
    sqlName: 'bigint',
    codec: 'int8',
    casts: { assignment: ['money'], explicit: ['bit'] },
    rank: 3,
    digits: 19,
    binaryPrecision: 64,
    plainInput: wholeNumber(18),
  }),
  int2: type(21, 1005, 'N', 'SMALLINT', {
    length: 2,
    sqlName: 'smallint',
    codec: 'int2',
    rank: 1,
    digits: 5,
    binaryPrecision: 16,
    plainInput: wholeNumber(4),
  }),
  int2vector: type(22, 1006, 'A', 'SMALLINT[]', { codec: 'int2vector', vectorOf: 'int2' }),
  int4: type(23, 1007, 'N', 'INTEGER', {
    length: 4,
    sqlName: 'integer',
    codec: 'int4',
    casts: { assignment: ['money'], explicit: ['bool', 'bit', 'char'] },
    rank: 2,
    digits: 10,
    binaryPrecision: 32,
    plainInput: wholeNumber(9),
  }),
  regproc: objectName(24, 1008),
  text: type(25, 1009, 'S', 'VARCHAR', { preferred: true, casts: TO_CHAR }),
  oid: type(26, 1028, 'N', 'UINTEGER', { length: 4, codec: 'oid', preferred: true, objectId: 'number' }),
  tid: type(27, 1010, 'U', 'VARCHAR', { length: 6, codec: 'tid', printedByCodec: 'always' }),
  xid: type(28, 1011, 'U', 'UINTEGER', { length: 4, codec: 'oid' }),
  oidvector: type(30, 1013, 'A', 'UINTEGER[]', { codec: 'oidvector', vectorOf: 'oid' }),
  json: type(114, 199, 'U', 'JSON', {
    codec: 'json',
    casts: { assignment: ['jsonb'] },
    unordered: true,
    lacksMinMax: true,
    output: 'CAST(CAST($1 AS JSON) AS VARCHAR)',
    isJson: true,
  }),
  pg_node_tree: type(194, 0, 'Z', 'VARCHAR'),
  cidr: type(650, 651, 'I', 'VARCHAR', {
    codec: 'inet',
    casts: { implicit: ['inet'] },
    sortKey: 'duckgres_inet_key',
    printedByCodec: 'always',
  }),
  float4: type(700, 1021, 'N', 'FLOAT', {
    length: 4,
    sqlName: 'real',
    codec: 'float4',
    plainInput: String.raw`-?\d{1,30}(\.\d{1,30})?`,
    rank: 5,
    binaryPrecision: 24,
    printedByCodec: 'always',
  }),
  float8: type(701, 1022, 'N', 'DOUBLE', {
    length: 8,
    sqlName: 'double precision',
    codec: 'float8',
    preferred: true,
    rank: 6,
    binaryPrecision: 53,
    plainInput: String.raw`-?\d{1,30}(\.\d{1,30})?([eE][+-]?\d\d?)?`,
    printedByCodec: 'always',
  }),
  /** A string literal, NULL or parameter whose context has yet to give it a type. */
  unknown: type(705, 0, 'X', 'VARCHAR', { length: -2, usesTextOperators: true }),
  inet: type(869, 1041, 'I', 'VARCHAR', {
    codec: 'inet',
    plainInput: String.raw`${OCTET}(\.${OCTET}){3}`,
    preferred: true,
    casts: { assignment: ['cidr'] },
    sortKey: 'duckgres_inet_key',
  }),
  aclitem: type(1033, 1034, 'U', 'VARCHAR', { length: 12 }),
  bpchar: type(1042, 1014, 'S', 'VARCHAR', {
    sqlName: 'character%',
    codec: 'bpchar',
    modifier: 'characters',
    casts: TO_CHAR,
    blankPadded: true,
  }),
  varchar: type(1043, 1015, 'S', 'VARCHAR', {
    sqlName: 'character varying%',
    codec: 'varchar',
    modifier: 'characters',
    casts: TO_CHAR,
    usesTextOperators: true,
  }),
  date: type(1082, 1182, 'D', 'DATE', {
    length: 4,
    codec: 'date',
    casts: { implicit: ['timestamp', 'timestamptz'] },
    printedByCodec: 'unless ISO',
  }),
  time: type(1083, 1183, 'D', 'TIME', {
    length: 8,
    sqlName: 'time% without time zone',
    codec: 'time',
    plainInput: TIME,
    modifier: 'seconds',
    casts: { implicit: ['timetz', 'interval'] },
  }),
  timestamp: type(1114, 1115, 'D', 'TIMESTAMP', {
    length: 8,
    sqlName: 'timestamp% without time zone',
    codec: 'timestamp',
    modifier: 'seconds',
    casts: { implicit: ['timestamptz'], assignment: ['date', 'time'] },
    printedByCodec: 'unless ISO',
  }),
  timestamptz: type(1184, 1185, 'D', 'TIMESTAMPTZ', {
    length: 8,
    sqlName: 'timestamp% with time zone',
    codec: 'timestamptz',
    modifier: 'seconds',
    preferred: true,
    casts: { assignment: ['date', 'timestamp', 'time', 'timetz'] },
    printedByCodec: 'always',
  }),
  interval: type(1186, 1187, 'T', 'INTERVAL', {
    length: 16,
    codec: 'interval',
    modifier: 'interval',
    preferred: true,
    casts: { assignment: ['time'] },
    printedByCodec: 'always',
    equalityKey: POSITIVE_PARTS,
    plainInput: String.raw`-?\d{1,8} (${SPAN_UNITS})s?|(\d{1,8} days? )?\d{1,6}:[0-5]\d:[0-5]\d(\.\d{1,6})?`,
  }),
  timetz: type(1266, 1270, 'D', 'TIMETZ', {
    length: 12,
    sqlName: 'time% with time zone',
    codec: 'timetz',
    modifier: 'seconds',
    casts: { assignment: ['time'] },
    printedByCodec: 'always',
  }),
  bit: type(1560, 1561, 'V', 'BIT', {
    codec: 'bit',
    modifier: 'bits',
    casts: { implicit: ['varbit'], explicit: ['int4', 'int8'] },
    sortKey: 'encode',
  }),
  varbit: type(1562, 1563, 'V', 'BIT', {
    sqlName: 'bit varying%',
    codec: 'bit',
    modifier: 'bits',
    preferred: true,
    casts: { implicit: ['bit'] },
    sortKey: 'encode',
  }),
  numeric: type(1700, 1231, 'N', 'DECIMAL(38,9)', {
    codec: 'numeric',
    modifier: 'numeric',
    casts: { assignment: ['money'] },
    rank: 4,
    plainInput: String.raw`-?\d{1,20}(\.\d{1,9})?`,
  }),
  refcursor: type(1790, 2201, 'U', 'VARCHAR', {}),
  regprocedure: objectName(2202, 2207),
  regoper: objectName(2203, 2208),
  regoperator: objectName(2204, 2209),
  regclass: objectName(2205, 2210),
  regtype: objectName(2206, 2211),
  record: type(2249, 2287, 'P', '', { codec: 'record' }),
  void: type(2278, 0, 'P', 'VARCHAR', { length: 4, codec: 'void' }),
  uuid: type(2950, 2951, 'U', 'UUID', {
    length: 16,
    codec: 'uuid',
    lacksMinMax: true,
    plainInput: '[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}',
  }),
  pg_lsn: type(3220, 3221, 'U', 'VARCHAR', { length: 8 }),
  /** Held as PostgreSQL prints it (keys sorted, no duplicates), so that equal values have equal text. */
  jsonb: type(3802, 3807, 'U', 'JSON', {
    codec: 'jsonb',
    casts: { assignment: ['json'], explicit: ['bool', 'int2', 'int4', 'int8', 'numeric', 'float4', 'float8'] },
    lacksMinMax: true,
    sortKey: 'duckgres_jsonb_key',
    equalityKey: WITHOUT_TRAILING_ZEROS,
    isJson: true,
  }),
  jsonpath: type(4072, 4073, 'U', 'VARCHAR', { codec: 'jsonpath', unordered: true, lacksMinMax: true }),
  regnamespace: objectName(4089, 4090),
  regrole: objectName(4096, 4097),
  xml: type(142, 143, 'U', 'VARCHAR', { ...CARRIED, codec: 'xml', unordered: true, printedByCodec: 'always' }),
  point: figure(600, 1017, { length: 16 }),
  lseg: figure(601, 1018, { length: 32 }),
  path: figure(602, 1019),
  box: figure(603, 1020, { length: 32, delimiter: ';' }),
  polygon: figure(604, 1027),
  line: figure(628, 629, { length: 24 }),
  circle: figure(718, 719, { length: 24 }),
  macaddr8: type(774, 775, 'U', 'VARCHAR', { ...CARRIED, length: 8, codec: 'macaddr8' }),
  /** Not of the numbers' category, as it is in PostgreSQL's catalog: it shares none of their casts or operators. */
  money: type(790, 791, 'U', 'DECIMAL(19,2)', {
    length: 8,
    codec: 'money',
    casts: { assignment: ['numeric'] },
    isCarried: true,
    printedByCodec: 'always',
  }),
  macaddr: type(829, 1040, 'U', 'VARCHAR', {
    ...CARRIED,
    length: 6,
    codec: 'macaddr',
    casts: { implicit: ['macaddr8'] },
  }),
  tsvector: type(3614, 3643, 'U', 'VARCHAR', { ...CARRIED, codec: 'tsvector', lacksOrder: true }),
  int4range: range(3904, 3905, 'int4', 'int4'),
  numrange: range(3906, 3907, 'num', 'numeric'),
  tsrange: range(3908, 3909, 'ts', 'timestamp'),
  tstzrange: range(3910, 3911, 'tstz', 'timestamptz'),
  daterange: range(3912, 3913, 'date', 'date'),
  int8range: range(3926, 3927, 'int8', 'int8'),
  int4multirange: multirange(4451, 6150, 'int4'),
  nummultirange: multirange(4532, 6151, 'num'),
  tsmultirange: multirange(4533, 6152, 'ts'),
  tstzmultirange: multirange(4534, 6153, 'tstz'),
  datemultirange: multirange(4535, 6155, 'date'),
  int8multirange: multirange(4536, 6157, 'int8'),
  citext: type(16000, 16001, 'S', 'VARCHAR', { isExtension: true, equalityKey: 'lower($1)' }),
  hstore: type(16002, 16003, 'U', 'VARCHAR', { ...CARRIED, isExtension: true, codec: 'hstore', lacksOrder: true }),
  /** A dot sorts before every character of a label, so the text sorts as the path does. */
  ltree: type(16004, 16005, 'U', 'VARCHAR', { ...CARRIED, isExtension: true, codec: 'ltree' }),
  /** No PostgreSQL type: a value whose type only DuckDB knows. */
  opaque: type(0, 0, 'X', ''),
};
