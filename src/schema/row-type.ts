import type { SqlType } from '../types/sql-type.js';
import { withFields } from '../types/user-types.js';
import type { Relation } from './model.js';
import { derivedOid } from './names.js';

export const rowArrayOid = ({ oid }: Relation): number => derivedOid(oid, 'array');

/** The composite type that has a relation's name and columns. */
export function rowTypeOf(relation: Relation): SqlType {
  const { oid, name, namespace, columns } = relation;
  return withFields(
    { name, oid: oid + 1, arrayOid: rowArrayOid(relation), category: 'C', typmod: -1, schema: namespace.name },
    columns.map((column) => ({ name: column.name, type: column.type })),
  );
}
