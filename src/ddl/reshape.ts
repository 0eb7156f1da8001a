/** Records a table's new shape or name, and has its store follow. */

import type { Relation } from '../schema/model.js';
import { deferrableKeys, withEqualityKeys } from '../store/keys.js';
import { storeOf } from '../store/stores.js';
import type { Values } from '../store/table-change.js';
import type { Definition } from './definition.js';
import { renewPartition } from './partitions/view.js';
import { validateIndex } from './validate.js';

/** Makes the table anew with its rows. */
export function rebuild(ddl: Definition, before: Relation, after: Relation, values: Values = new Map()): void {
  ddl.lock(before);
  ddl.put({ ...after, indexes: after.indexes.map((index) => ({ ...index, native: undefined })) });
  ddl.perform((execution) => storeOf(before).copyTable(execution, { before, after, values }));
}

export function reshape(ddl: Definition, before: Relation, wanted: Relation, values: Values = new Map()): Relation {
  const after = ddl.put(withEqualityKeys(wanted));
  if (after.kind === 'view') return after;
  if (after.partitionOf) return renewPartition(ddl, after);
  const [store, change] = [storeOf(before), { before, after, values }];
  const method = store.alterMethod(change);
  if (method === 'copy') rebuild(ddl, before, after, values);
  if (method === 'in place') ddl.perform((execution) => store.alterTable(execution, change, ddl.steps.length === 1));
  for (const index of after.indexes.filter((one) => !wanted.indexes.includes(one))) validateIndex(ddl, after, index);
  if (values.size > 0) for (const index of deferrableKeys(after)) validateIndex(ddl, after, index);
  return after;
}

export function renameTable(ddl: Definition, before: Relation, after: Relation): void {
  const store = storeOf(before);
  if (store.canRenameInPlace(before)) ddl.perform((execution) => store.renameTable(execution, before, after));
  else rebuild(ddl, before, after);
}
