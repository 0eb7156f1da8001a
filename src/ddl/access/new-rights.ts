import { type Authority, classOf } from '../../schema/authority.js';
import type { SchemaObject } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { initialGrants, type Rights, withGrants } from '../../schema/rights.js';

function firstRights(authority: Authority, object: SchemaObject): Rights {
  const table = object.kind === 'sequence' && object.ownedBy && authority.schema.objectWithOid(object.ownedBy.table);
  const owner = (table ? table.rights?.owner : undefined) ?? authority.current;
  const on = classOf(object);
  const place = object.kind === 'schema' ? undefined : object.namespace.oid;
  const defaults = authority.rules?.defaults.filter((one) => one.role === owner && one.on === on) ?? [];
  const everywhere = defaults.find(({ schema }) => schema === undefined);
  const here = defaults.find(({ schema }) => schema === place);
  if (isTemporary(object) || !(everywhere || here)) return { owner };
  return { owner, grants: withGrants(everywhere?.grants ?? initialGrants(on, owner), here?.grants ?? []) };
}

/** A new object gets its owner and default privileges. An old one keeps what it had, however its new record was put together. */
export function withRights<Object extends SchemaObject>(
  authority: Authority,
  object: Object,
  old: SchemaObject | undefined,
): Object {
  if (!old) return { ...object, rights: firstRights(authority, object) };
  if (old.kind === 'schema') return { ...object, rights: old.rights, accessRules: old.accessRules };
  return object.rights === old.rights ? object : { ...object, rights: old.rights };
}
