import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { listOfStorage, recordOf, typeOfStorage } from '../../types/storage.js';

const known = new WeakMap<DuckDBType, SqlType>();

function resolve(type: DuckDBType): SqlType {
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return listOfStorage(sqlTypeOf(type.valueType));
    case DuckDBTypeId.ARRAY: {
      const member = sqlTypeOf(type.valueType);
      return listOfStorage(member, `${member.storage}[${type.length}]`);
    }
    case DuckDBTypeId.STRUCT:
      // ROW(1, 'a') has no field names, so it cannot be a JSON object.
      if (type.entryNames[0] !== '') return typeOfStorage(type.toString());
      return recordOf(type.entryTypes.map((entry, index) => ({ name: `f${index + 1}`, type: sqlTypeOf(entry) })));
    case DuckDBTypeId.VARCHAR:
      return type.alias === 'JSON' ? T.json : T.text;
    case DuckDBTypeId.ANY:
    case DuckDBTypeId.SQLNULL:
    case DuckDBTypeId.STRING_LITERAL:
      return T.text;
    case DuckDBTypeId.INTEGER_LITERAL:
      return T.int4;
    default:
      return typeOfStorage(type.toString());
  }
}

export function sqlTypeOf(type: DuckDBType): SqlType {
  const resolved = known.get(type) ?? resolve(type);
  known.set(type, resolved);
  return resolved;
}
