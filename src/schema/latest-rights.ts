/** A transaction keeps the schema of its snapshot, but as in PostgreSQL it must see later changes of privileges. */

import type { Edit, Schema, SchemaObject } from './model.js';

const accessTo = (object: SchemaObject | undefined): string =>
  JSON.stringify([object?.rights, object?.kind === 'schema' && object.accessRules]);

const made = new WeakMap<Schema, { readonly latest: Schema; readonly result: Schema }>();

/** `seen` with the rights that have changed between `base`, which it was made from, and `latest`. */
export function withLatestRights(seen: Schema, base: Schema | undefined, latest: Schema): Schema {
  if (!base || base === latest) return seen;
  const known = made.get(seen);
  if (known?.latest === latest) return known.result;
  const { namespaces, relations, sequences, types, functions } = seen;
  const edits = [namespaces, relations, sequences, types, functions].flat().flatMap((object): Edit[] => {
    const [then, now] = [base.objectWithOid(object.oid), latest.objectWithOid(object.oid)];
    if (!then || !now || then === now || accessTo(then) === accessTo(now)) return [];
    const rules = now.kind === 'schema' && { accessRules: now.accessRules };
    return [{ action: 'put', object: { ...object, rights: now.rights, ...rules } }];
  });
  const result = edits.length > 0 ? seen.with(edits) : seen;
  made.set(seen, { latest, result });
  return result;
}
