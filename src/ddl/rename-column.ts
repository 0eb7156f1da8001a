import { PgError } from '../pg/error.js';
import { columnsIn, hasWholeRow, type Renaming, withColumnRenamed } from '../schema/definition-tree.js';
import type { Relation, StoredExpression } from '../schema/model.js';
import { required } from '../translate/parse/nodes.js';
import { withConstraint } from './constraints.js';
import { columnNamed, type Definition } from './definition.js';
import { createView } from './physical.js';
import { AffectedViews, isSame, viewsBeside, viewsOn } from './renew-views.js';
import { reshape } from './reshape.js';
import { isNative, nativeWithColumnRenamed } from './resolved/native.js';
import { columnsRead, readingRenamedColumn } from './resolved/stored-sql.js';
import { type Held, treeOf, unresolvable, usesColumn, viewTreeOf, viewUsesColumn } from './resolved/trees.js';
import { withTree } from './source.js';
import { retranslated, withExpressions } from './stored.js';

/** The views whose trees name the column or use its whole row, and the others whose text the new name may change. */
function affectedViews(ddl: Definition, table: Relation, renaming: Renaming): AffectedViews {
  const beside = viewsBeside(ddl, table);
  const usesIt = (view: Relation): boolean => viewUsesColumn(ddl.analyzer, view, table, renaming.from);
  const views = viewsOn(ddl, table.oid).filter((view) => {
    const tree = viewTreeOf(ddl.analyzer, view);
    const changes = tree && (hasWholeRow(tree) || !isSame(tree, withColumnRenamed(tree, view.oid, renaming)));
    return changes || beside.includes(view) || usesIt(view);
  });
  return new AffectedViews(ddl, views, (view) => !usesIt(view));
}

/** `after` is the table with the column renamed. */
function renamedIn(
  ddl: Definition,
  table: Relation,
  after: Relation,
  held: Held,
  renaming: Renaming,
): StoredExpression {
  const { stored } = held;
  if (!usesColumn(ddl.analyzer, table, held, renaming.from)) return stored;
  if (isNative(stored)) return nativeWithColumnRenamed(stored, renaming.from, renaming.to);
  const tree = treeOf(ddl.analyzer, table, held);
  if (!tree) throw unresolvable(table);
  return retranslated(ddl, after, held, withColumnRenamed(tree, table.oid, renaming));
}

export function renameColumn(ddl: Definition, table: Relation, from: string, to: string): void {
  const column = columnNamed(table, from);
  if (table.columns.some(({ name }) => name === to))
    throw new PgError('duplicate_column', `column "${to}" of relation "${table.name}" already exists`);
  const name = (old: string): string => (old === from ? to : old);
  const renaming = { oid: table.oid, from: column.name, to };
  const views = affectedViews(ddl, table, renaming);
  const ownTree = table.definition && viewTreeOf(ddl.analyzer, table);
  const renamed = { ...table, columns: table.columns.map((old) => ({ ...old, name: name(old.name) })) };
  const { columns, constraints, indexes, partitioning } = withExpressions(table, (held) =>
    renamedIn(ddl, table, renamed, held, renaming),
  );
  const after: Relation = {
    ...table,
    partitioning,
    definition: ownTree
      ? withTree(ddl.analyzer.session, renamed, required(table.definition).sql, ownTree)
      : table.definition,
    columns: columns.map((old) => ({ ...old, name: name(old.name) })),
    constraints: constraints.map((old) => ({ ...old, columns: old.columns.map(name) })),
    indexes: indexes.map((old) => ({
      ...old,
      included: old.included?.map(name),
      keys: old.keys.map((key) => ({ ...key, column: key.column && name(key.column) })),
    })),
  };
  reshape(ddl, table, after);
  if (after.kind === 'view') createView(ddl, after);
  for (const { table: child, key } of ddl.schema.referencesTo(after))
    ddl.put(withConstraint(ddl.current(child), { ...key, referencedColumns: key.referencedColumns.map(name) }));
  for (const sequence of ddl.schema.sequences.filter(
    ({ ownedBy }) => ownedBy?.table === table.oid && ownedBy.column === from,
  ))
    ddl.put({ ...sequence, ownedBy: { table: table.oid, column: to } });
  views.renew({
    edit: (tree, view) => withColumnRenamed(tree, view.oid, renaming),
    translates: (tree, view) =>
      hasWholeRow(tree) ||
      columnsIn(tree, view.oid, table.oid).includes(to) ||
      Boolean(columnsRead(required(view.definition).sql, table)?.includes(from)),
    fallback: (view) => readingRenamedColumn(required(view.definition).sql, table, renaming),
  });
}
