/** A view knows the columns of a function in FROM by their places, which shift when the function's row type gains or loses a field. */

import { PgError } from '../pg/error.js';
import {
  type ColumnId,
  type DefinitionTree,
  type FromItem,
  itemsIn,
  mapNodes,
  withColumnIds,
} from '../schema/definition-tree.js';
import { required } from '../translate/parse/nodes.js';
import type { Field } from '../types/sql-type.js';

export interface FieldChange {
  readonly oid: number;
  readonly before: readonly Field[];
  readonly after: readonly Field[];
  /** For each field of `after`, its place in `before`, or -1. */
  readonly sources: readonly number[];
}

/** For each of the item's columns from now on: its old place, or -1, and its name. */
function newColumns(
  { columns = [], rowTypes = [] }: FromItem,
  { oid, before, after, sources }: FieldChange,
): (readonly [number, string])[] {
  const placed = columns.map((name, place) => [place, name] as const);
  for (const { start } of rowTypes.filter((type) => type.oid === oid).toReversed()) {
    const fields = sources.map((source, at) =>
      source < 0 ? ([-1, required(after[at]).name] as const) : required(placed[start + source]),
    );
    placed.splice(start, before.length, ...fields);
  }
  return placed;
}

function changedItem(item: FromItem, change: FieldChange): FromItem {
  const { rowTypes } = item;
  if (!rowTypes?.some(({ oid }) => oid === change.oid)) return item;
  const growth = change.after.length - change.before.length;
  const shift = (at: number): number => growth * rowTypes.slice(0, at).filter(({ oid }) => oid === change.oid).length;
  return {
    ...item,
    columns: newColumns(item, change).map(([, name]) => name),
    rowTypes: rowTypes.map(({ oid, start }, at) => ({ oid, start: start + shift(at) })),
  };
}

/** Throws if the tree uses a field that has gone. */
export function withFieldsMoved(tree: DefinitionTree, change: FieldChange): DefinitionTree {
  const items = itemsIn(tree.parts).filter(({ rowTypes }) => rowTypes?.some(({ oid }) => oid === change.oid));
  if (items.length === 0) return tree;
  const moved = <Id extends ColumnId>(id: Id): Id => {
    const item = items.find((one) => one.id === id.item);
    if (!item) return id;
    const place = newColumns(item, change).findIndex(([old]) => String(old) === id.column);
    if (place >= 0) return { ...id, column: String(place) };
    throw new PgError(
      'dependent_objects_still_exist',
      `cannot drop column ${item.columns?.[Number(id.column)]} because other objects depend on it`,
      {
        hint: 'A view reads it from a function. Drop that view first.',
      },
    );
  };
  const parts = mapNodes(tree.parts, (node) => {
    if (node.kind === 'column') return moved(node);
    return node.kind === 'query'
      ? { ...node, items: node.items.map((item) => withColumnIds(changedItem(item, change), moved)) }
      : node;
  });
  return { ...tree, parts };
}
