import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Relation, StoredExpression } from '../schema/model.js';
import { namesOf, required } from '../translate/parse/nodes.js';
import { nameIn, quoteIfNeeded, replaceTokens } from '../translate/parse/parser.js';
import { columnNamed } from './columns.js';
import { withConstraint } from './constraints.js';
import type { Definition } from './definition.js';
import { aliasesOf, viewsOnColumn } from './dependents.js';
import { createView } from './physical.js';
import { reshape } from './reshape.js';
import { nameNodes, sourceWith, swap, withExpressions } from './stored.js';
import { redefine } from './views.js';

function inExpression({ source, sql }: StoredExpression, from: string, to: string): StoredExpression {
  const renamed = replaceTokens(source, (index, tokens) => {
    const isColumn =
      !['(', '.'].includes(tokens[index + 1]?.text ?? '') && !['::', '.'].includes(tokens[index - 1]?.text ?? '');
    return isColumn && nameIn(tokens[index]) === from ? quoteIfNeeded(to) : undefined;
  });
  return source === sql
    ? { source: renamed, sql: renamed }
    : { source: renamed, sql: swap(sql, quoteName(from), quoteName(to)) };
}

/** The view's source goes on using the old name, which a list of column aliases gives back. */
function inView(ddl: Definition, view: Relation, table: Relation, from: string, to: string): StoredExpression {
  const names = table.columns.map(({ name }) => name);
  const source = sourceWith(ddl, view, table, (range) => {
    const given = namesOf(range.alias?.colnames);
    const colnames = nameNodes([...given, ...names.slice(given.length, names.indexOf(from) + 1)]);
    range.alias = { aliasname: range.alias?.aliasname ?? table.name, colnames };
  });
  const sql = aliasesOf(view, table).reduce(
    (text, alias) => swap(text, `${alias}.${quoteName(from)}`, `${alias}.${quoteName(to)}`),
    required(view.definition).sql,
  );
  return { source, sql };
}

export function renameColumn(ddl: Definition, table: Relation, from: string, to: string): void {
  const column = columnNamed(table, from);
  if (table.columns.some(({ name }) => name === to))
    throw new PgError('duplicate_column', `column "${to}" of relation "${table.name}" already exists`);
  const name = (old: string): string => (old === from ? to : old);
  const views = viewsOnColumn(ddl, table, column);
  const { columns, constraints, indexes } = withExpressions(table, (stored) => inExpression(stored, from, to));
  const after: Relation = {
    ...table,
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
  for (const view of views) redefine(ddl, view, inView(ddl, view, table, from, to));
}
