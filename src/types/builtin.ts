import type { TypeDescriptor, TypeTraits } from './descriptor.js';
import { DESCRIPTORS } from './descriptors.js';
import type { SqlType } from './sql-type.js';

function typesOf<Name extends string>(descriptors: Record<Name, TypeDescriptor>): Record<Name, SqlType>;
function typesOf(descriptors: Record<string, TypeDescriptor>): Record<string, SqlType> {
  return Object.fromEntries(
    Object.entries(descriptors).map(([name, { oid, arrayOid, category, storage, modifier }]) => [
      name,
      { name, oid, arrayOid, category, typmod: -1, storage, ...(modifier === 'numeric' && { padded: true }) },
    ]),
  );
}

/** The built-in scalar types, under their `pg_type` names. */
export const T = typesOf(DESCRIPTORS);

const TRAITS = new Map<number, TypeTraits>(
  Object.values(DESCRIPTORS).map((descriptor) => [descriptor.oid, descriptor]),
);
const NO_TRAITS: TypeTraits = {};

/** It goes by the OID, since a user's type may have any name. */
export const traitsOf = ({ oid }: SqlType): TypeTraits => TRAITS.get(oid) ?? NO_TRAITS;

/** A `regclass` or its like: an OID that is read and shown as a name. */
export const isObjectName = (type: SqlType): boolean => traitsOf(type).objectId === 'name';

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

/** The type of an array's or a vector's elements. */
export function elementOf(type: SqlType): SqlType | undefined {
  return type.element ?? byName.get(traitsOf(type).vectorOf ?? '');
}

export function builtinWithOid(oid: number): SqlType | undefined {
  return byOid.get(oid);
}
