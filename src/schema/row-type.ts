import { arrayOf } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';
import { withFields, withoutDomain } from '../types/user-types.js';
import type { Relation, Schema } from './model.js';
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

/** The type in which a client sends a parameter that it declares with this OID. A domain's is its base type. */
export function userTypeWithOid(schema: Schema, oid: number): SqlType | undefined {
  const object = schema.objectWithOid(oid - (oid % 2));
  if (object?.kind === 'type') return withoutDomain(object.oid === oid ? object.type : arrayOf(object.type));
  const relation = schema.relations.find((one) => one.oid + 1 === oid || rowArrayOid(one) === oid);
  return relation && (relation.oid + 1 === oid ? rowTypeOf(relation) : arrayOf(rowTypeOf(relation)));
}
