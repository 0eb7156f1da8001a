/** What a parse tree names. It is read apart from translation, and errs towards finding too much. */

import type { Node, RangeVar } from '@pgsql/types';

/** A name is a node of its own in some places, and a plain field in others. */
export const isRelationName = (value: object): value is RangeVar => 'relname' in value;

export const isNode = <Kind extends string>(value: object, kind: Kind): value is Extract<Node, Record<Kind, unknown>> =>
  kind in value;

/** Visits each object in the tree, and goes into it if `visit` says so. */
export function walk(tree: unknown, visit: (value: object) => boolean): void {
  const pending = [tree];
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null || !visit(value)) continue;
    for (const inner of Object.values(value)) pending.push(inner);
  }
}

const STATEMENTS = ['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'] as const;

export type RowStatement<Kind = (typeof STATEMENTS)[number]> = Kind extends string
  ? Extract<Node, Record<Kind, unknown>>
  : never;

/** Whether it reads or writes rows. */
export const isStatement = (value: object): value is RowStatement => STATEMENTS.some((kind) => kind in value);
