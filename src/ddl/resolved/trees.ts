/** A stored definition's tree, and what it uses. */

import { PgError, unsupported } from '../../pg/error.js';
import { columnsIn, type DefinitionTree, hasWholeRow, objectsIn } from '../../schema/definition-tree.js';
import type { Column, Index, Relation, Schema, StoredExpression } from '../../schema/model.js';
import { type Analyzer, NativeSyntax } from '../../translate/analyzer.js';
import { required } from '../../translate/parse/nodes.js';
import { expressionTreeFromText, viewTreeFromText } from './from-text.js';
import { isNative, nativeUsesColumn } from './native.js';
import { columnsRead, namesRead } from './stored-sql.js';

/** One of a relation's definitions. A default or generation expression comes with its column. */
export interface Held {
  readonly stored: StoredExpression;
  readonly column?: Column;
}

export function expressionsOf({ keys, predicate }: Index): StoredExpression[] {
  return [...keys.map(({ expression }) => expression), ...(predicate ? [predicate] : [])];
}

export function definitionsOf({ definition, columns, constraints, indexes, partitioning }: Relation): Held[] {
  const others = [
    definition,
    ...constraints.map((check) => (check.kind === 'check' ? check.expression : undefined)),
    ...indexes.flatMap(expressionsOf),
    ...(partitioning?.keys ?? []).map(({ expression }) => expression),
  ];
  return [
    ...columns.flatMap((column) =>
      [column.default, column.generated].flatMap((stored) => (stored ? { stored, column } : [])),
    ),
    ...others.flatMap((stored) => (stored ? { stored } : [])),
  ];
}

/** The trees of records that have only text. A change that would outdate such a text stores its tree. */
const fromText = new WeakMap<StoredExpression, DefinitionTree>();

/** Nothing for a text that is yet to be resolved, or a tree of which another program has dropped an object. */
export function knownTree(schema: Schema, stored: StoredExpression): DefinitionTree | undefined {
  return [stored.tree, fromText.get(stored)].find(
    (tree) => tree && objectsIn(tree).every((oid) => schema.objectWithOid(oid)),
  );
}

/** Gives nothing where a definition cannot be translated any more, as when a file that it reads is gone. */
export function attempt<Result>(translate: () => Result): Result | undefined {
  try {
    return translate();
  } catch (error) {
    if (error instanceof PgError || error instanceof NativeSyntax) return undefined;
    throw error;
  }
}

/** Call it before changing what the definition uses. One in DuckDB's dialect has no tree. */
export function treeOf(analyzer: Analyzer, owner: Relation, { stored, column }: Held): DefinitionTree | undefined {
  const known = knownTree(analyzer.session.schema, stored);
  if (known || isNative(stored)) return known;
  const tree =
    stored === owner.definition
      ? (attempt(() => viewTreeFromText(analyzer, owner, false)) ??
        attempt(() => viewTreeFromText(analyzer, owner, true)))
      : attempt(() => expressionTreeFromText(analyzer, owner, stored, column));
  if (tree) fromText.set(stored, tree);
  return tree;
}

export const viewTreeOf = (analyzer: Analyzer, view: Relation): DefinitionTree | undefined =>
  treeOf(analyzer, view, { stored: required(view.definition) });

export function unresolvable({ kind, name }: Relation): PgError {
  const what = kind === 'table' ? 'default, check or index' : 'view';
  return unsupported(
    `this change under the ${kind} "${name}", whose stored definition no longer resolves,`,
    `Drop or replace the ${what} first.`,
  );
}

const resolvedSchemas = new WeakSet<Schema>();

/** The catalog's rows are made while a statement runs, too late to ask DuckDB for a type. So its planning calls this. */
export function resolveAll(analyzer: Analyzer): void {
  const { schema } = analyzer.session;
  if (resolvedSchemas.has(schema)) return;
  for (const relation of schema.relations) for (const held of definitionsOf(relation)) treeOf(analyzer, relation, held);
  resolvedSchemas.add(schema);
}

export function usesObject(analyzer: Analyzer, owner: Relation, held: Held, oid: number): boolean {
  const tree = treeOf(analyzer, owner, held);
  return tree !== undefined && objectsIn(tree).includes(oid);
}

/** Whether one of a table's own expressions names the column. */
export function usesColumn(analyzer: Analyzer, table: Relation, held: Held, name: string): boolean {
  if (isNative(held.stored)) return nativeUsesColumn(held.stored, name);
  const tree = treeOf(analyzer, table, held);
  return (tree ? columnsIn(tree, table.oid, table.oid) : namesRead(held.stored.sql)).includes(name);
}

/** A view also needs the columns that its functions read, since its SQL holds a copy of their bodies. */
export function viewUsesColumn(analyzer: Analyzer, view: Relation, table: Relation, name: string): boolean {
  const tree = viewTreeOf(analyzer, view);
  if (tree && columnsIn(tree, view.oid, table.oid).includes(name)) return true;
  const mayReadMore = !tree || (tree.searchPath !== undefined && !hasWholeRow(tree));
  return mayReadMore && (columnsRead(required(view.definition).sql, table)?.includes(name) ?? false);
}
