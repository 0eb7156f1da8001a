/** Domains, composite types and the other types that are objects of a schema. */

import { arrayOf, traitsOf } from './builtin.js';
import type { Field, SqlType } from './sql-type.js';
import { recordOf } from './storage.js';

/** The OID that the catalog shows. The protocol has that of a domain's base type. */
export function declaredOid({ oid, domain, element }: SqlType): number {
  return domain?.oid ?? (element?.domain ? element.domain.oid + 1 : oid);
}

/** The OID of the object that defines the type or its elements. A relation's row type has the next, odd one. */
export function objectOf(type: SqlType): number | undefined {
  if (type.domain) return type.domain.oid;
  if (type.element) return objectOf(type.element);
  return type.schema !== undefined || traitsOf(type).isExtension ? type.oid - (type.oid % 2) : undefined;
}

/** The type that a domain was made from, which may be another domain. */
export const madeFrom = (type: SqlType): SqlType => ({ ...type, domain: type.domain?.base });

export function withoutDomain(type: SqlType): SqlType {
  if (type.element?.domain) return { ...type, domain: undefined, element: withoutDomain(type.element) };
  return type.domain ? { ...type, domain: undefined } : type;
}

/** Without those of its fields too. */
export function withoutDomains(type: SqlType): SqlType {
  const { element, fields } = type;
  return {
    ...type,
    domain: undefined,
    element: element && withoutDomains(element),
    fields: fields?.map((field) => ({ ...field, type: withoutDomains(field.type) })),
  };
}

export function withFields(type: Omit<SqlType, 'storage'>, fields: readonly Field[]): SqlType {
  return { ...type, fields, storage: recordOf(fields).storage };
}

function partsOf(type: SqlType): SqlType[] {
  if (type.domain) return [madeFrom(type)];
  return type.element ? [type.element] : (type.fields?.map((field) => field.type) ?? []);
}

/** Whether the object defines the type, or any that it is made of. */
export const isMadeOf = (type: SqlType, oid: number): boolean =>
  objectOf(type) === oid || partsOf(type).some((part) => isMadeOf(part, oid));

/** The type with `after` wherever it had an earlier version of that. */
export function withVersion(type: SqlType, after: SqlType): SqlType {
  const oid = objectOf(after) ?? 0;
  if (!isMadeOf(type, oid)) return type;
  if (type.element && !type.domain) return arrayOf(withVersion(type.element, after), type.dimensions);
  if (objectOf(type) === oid) return after;
  if (!type.domain)
    return withFields(type, type.fields?.map((field) => ({ ...field, type: withVersion(field.type, after) })) ?? []);
  const base = withVersion(madeFrom(type), after);
  return { ...base, domain: { ...type.domain, base: base.domain } };
}
