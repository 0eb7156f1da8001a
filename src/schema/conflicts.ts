/** Locks keep two transactions' edits apart. This finds the clashes with a program that takes no locks, such as an older server. */

import { PgError } from '../pg/error.js';
import { isMadeOf } from '../types/user-types.js';
import type { Edit, SchemaObject } from './model.js';
import { recordOf } from './records.js';
import { isRelation, namesIn, type Snapshot } from './snapshot.js';

/** What turns `before` into `after`. */
export function editsBetween(before: Snapshot, after: Snapshot): Edit[] {
  if (before === after) return [];
  const isNew = (object: SchemaObject): boolean => {
    const old = before.objects.get(object.oid);
    return old !== object && (!old || recordOf(old) !== recordOf(object));
  };
  const removed = [...before.objects.values()].filter(({ oid }) => !after.objects.has(oid));
  return [
    ...removed.map((object): Edit => ({ action: 'remove', object })),
    ...[...after.objects.values()].filter(isNew).map((object): Edit => ({ action: 'put', object })),
  ];
}

function needs(object: SchemaObject, { action, object: { oid } }: Edit): boolean {
  if (object.kind === 'schema' || action !== 'remove') return false;
  if (object.namespace.oid === oid) return true;
  return (
    isRelation(object) &&
    (object.dependsOn.includes(oid) ||
      object.columns.some(({ type }) => isMadeOf(type, oid)) ||
      object.constraints.some((key) => key.kind === 'foreign' && key.referencedTable === oid))
  );
}

function shareName(a: SchemaObject, b: SchemaObject): boolean {
  if (a.kind === 'schema' || b.kind === 'schema' || a.namespace.oid !== b.namespace.oid) return false;
  return namesIn(a).some((name) => namesIn(b).includes(name));
}

function clash(a: Edit, b: Edit): boolean {
  return a.object.oid === b.object.oid || shareName(a.object, b.object) || needs(a.object, b) || needs(b.object, a);
}

export function refuseClashes(edits: readonly Edit[], rivals: readonly Edit[]): void {
  if (rivals.some((rival) => edits.some((edit) => clash(edit, rival))))
    throw new PgError('serialization_failure', 'could not serialize access due to a concurrent change of the schema');
}
