import type { SqlType, TypeCategory } from './sql-type.js';

function type(name: string, oid: number, arrayOid: number, category: TypeCategory, storage: string): SqlType {
  return { name, oid, arrayOid, category, typmod: -1, storage };
}

/** The built-in scalar types, under their `pg_type` names. */
export const T = {
  bool: type('bool', 16, 1000, 'B', 'BOOLEAN'),
  bytea: type('bytea', 17, 1001, 'U', 'BLOB'),
  char: type('char', 18, 1002, 'Z', 'VARCHAR'),
  name: type('name', 19, 1003, 'S', 'VARCHAR'),
  int8: type('int8', 20, 1016, 'N', 'BIGINT'),
  int2: type('int2', 21, 1005, 'N', 'SMALLINT'),
  int2vector: type('int2vector', 22, 1006, 'A', 'SMALLINT[]'),
  int4: type('int4', 23, 1007, 'N', 'INTEGER'),
  regproc: type('regproc', 24, 1008, 'N', 'UINTEGER'),
  text: type('text', 25, 1009, 'S', 'VARCHAR'),
  oid: type('oid', 26, 1028, 'N', 'UINTEGER'),
  tid: type('tid', 27, 1010, 'U', 'VARCHAR'),
  xid: type('xid', 28, 1011, 'U', 'UINTEGER'),
  oidvector: type('oidvector', 30, 1013, 'A', 'UINTEGER[]'),
  json: type('json', 114, 199, 'U', 'JSON'),
  pg_node_tree: type('pg_node_tree', 194, 0, 'Z', 'VARCHAR'),
  cidr: type('cidr', 650, 651, 'I', 'VARCHAR'),
  float4: type('float4', 700, 1021, 'N', 'FLOAT'),
  float8: type('float8', 701, 1022, 'N', 'DOUBLE'),
  /** A string literal, NULL or parameter whose context has yet to give it a type. */
  unknown: type('unknown', 705, 0, 'X', 'VARCHAR'),
  inet: type('inet', 869, 1041, 'I', 'VARCHAR'),
  aclitem: type('aclitem', 1033, 1034, 'U', 'VARCHAR'),
  /** Held without its trailing spaces, which are put back on output. */
  bpchar: type('bpchar', 1042, 1014, 'S', 'VARCHAR'),
  varchar: type('varchar', 1043, 1015, 'S', 'VARCHAR'),
  date: type('date', 1082, 1182, 'D', 'DATE'),
  time: type('time', 1083, 1183, 'D', 'TIME'),
  timestamp: type('timestamp', 1114, 1115, 'D', 'TIMESTAMP'),
  timestamptz: type('timestamptz', 1184, 1185, 'D', 'TIMESTAMPTZ'),
  interval: type('interval', 1186, 1187, 'T', 'INTERVAL'),
  timetz: type('timetz', 1266, 1270, 'D', 'TIMETZ'),
  bit: type('bit', 1560, 1561, 'V', 'BIT'),
  varbit: type('varbit', 1562, 1563, 'V', 'BIT'),
  numeric: { ...type('numeric', 1700, 1231, 'N', 'DECIMAL(38,9)'), padded: true },
  regprocedure: type('regprocedure', 2202, 2207, 'N', 'UINTEGER'),
  regoper: type('regoper', 2203, 2208, 'N', 'UINTEGER'),
  regoperator: type('regoperator', 2204, 2209, 'N', 'UINTEGER'),
  regclass: type('regclass', 2205, 2210, 'N', 'UINTEGER'),
  regtype: type('regtype', 2206, 2211, 'N', 'UINTEGER'),
  record: type('record', 2249, 2287, 'P', ''),
  void: type('void', 2278, 0, 'P', 'VARCHAR'),
  uuid: type('uuid', 2950, 2951, 'U', 'UUID'),
  pg_lsn: type('pg_lsn', 3220, 3221, 'U', 'VARCHAR'),
  /** Held as PostgreSQL prints it (keys sorted, no duplicates), so that equal values have equal text. */
  jsonb: type('jsonb', 3802, 3807, 'U', 'JSON'),
  jsonpath: type('jsonpath', 4072, 4073, 'U', 'VARCHAR'),
  regnamespace: type('regnamespace', 4089, 4090, 'N', 'UINTEGER'),
  regrole: type('regrole', 4096, 4097, 'N', 'UINTEGER'),
  /** No PostgreSQL type: a value whose type only DuckDB knows. */
  opaque: type('opaque', 0, 0, 'X', ''),
} satisfies Record<string, SqlType>;

export function arrayOf(element: SqlType, dimensions = 1): SqlType {
  return {
    name: `_${element.name}`,
    oid: element.arrayOid ?? 0,
    category: 'A',
    typmod: element.typmod,
    storage: element.storage + '[]'.repeat(dimensions),
    element,
    dimensions,
    schema: element.schema,
  };
}

const scalars: readonly SqlType[] = Object.values(T).filter(({ oid }) => oid !== 0);

export const BUILTIN_TYPES: readonly SqlType[] = [
  ...scalars,
  ...scalars.filter(({ arrayOid }) => arrayOid).map((element) => arrayOf(element)),
];

const byName = new Map(BUILTIN_TYPES.map((builtin) => [builtin.name, builtin]));
const byOid = new Map(BUILTIN_TYPES.map((builtin) => [builtin.oid, builtin]));

export function builtinNamed(name: string): SqlType | undefined {
  return byName.get(name);
}

export function builtinWithOid(oid: number): SqlType | undefined {
  return byOid.get(oid);
}
