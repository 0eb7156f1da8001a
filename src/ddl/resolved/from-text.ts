/**
 * Trees for the records that have only text. Their `source` is as the user wrote it, with bare names, `*` and NATURAL,
 * and may mean something else by now. Their `sql` tells what it meant.
 */

import type { Node, SelectStmt } from '@pgsql/types';
import { type DefinitionTree, type FromItem, withItems } from '../../schema/definition-tree.js';
import type { Relation, Schema, StoredExpression } from '../../schema/model.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { assign, resolved } from '../../translate/coercion/coerce.js';
import { expression } from '../../translate/expressions/expression.js';
import { findAll, namesOf, nodeAs, relationName, required } from '../../translate/parse/nodes.js';
import { parseExpression, parseStatement } from '../../translate/parse/parser.js';
import { tableRange } from '../../translate/query/relations.js';
import { finish, select } from '../../translate/query/select.js';
import { rootScope } from '../../translate/root-scope.js';
import { namesOfRanges } from '../../translate/scope.js';
import type { Field } from '../../types/sql-type.js';
import { expressionTree, queryTree, schemaSeenBy } from './resolve.js';
import { columnsRead, quotedTexts, timeConstants } from './stored-sql.js';

/** The text of a view was indented after it was printed, within its quotes too. */
function withLineBreaksRestored(node: Node, sql: string): Node {
  const unindented = (text: string): string => text.replace(/\n[ \t]*/g, '\n');
  const originals = quotedTexts(sql).filter((text) => text.includes('\n'));
  return JSON.parse(JSON.stringify(node), (_, value) =>
    typeof value === 'string' && value.includes('\n') && !originals.includes(value)
      ? (originals.find((text) => unindented(text) === unindented(value)) ?? value)
      : value,
  );
}

/** A constant such as 'now' or '1/2/2003' was read at another time, and under other settings. */
function originalTimes(stored: string, fresh: string): Map<string, string> {
  const all = [timeConstants(stored), timeConstants(fresh)];
  // Two releases may repeat an argument a different number of times.
  const [then = [], now = []] = all[0]?.length === all[1]?.length ? all : all.map((texts) => [...new Set(texts)]);
  return new Map(then.length === now.length ? now.map((text, index) => [text, required(then[index])]) : []);
}

/** Takes out of the query's tables the columns that `isHidden` picks, and their places out of its lists of aliases. */
function hideColumns(query: SelectStmt, schema: Schema, isHidden: (table: Relation, name: string) => boolean): Schema {
  const narrowed = findAll(query, 'RangeVar').flatMap((range) => {
    const table = range.schemaname === undefined ? undefined : schema.findRelation(relationName(range), []);
    if (!table) return [];
    const kept = table.columns.map(({ name }) => !isHidden(table, name));
    if (range.alias?.colnames) range.alias.colnames = range.alias.colnames.filter((_, index) => kept[index]);
    return { ...table, columns: table.columns.filter((_, index) => kept[index]) };
  });
  return schema.with(narrowed.map((object) => ({ action: 'put', object })));
}

/** A renamed column got its old name back from a list of aliases, in which the others kept theirs. A tree needs none. */
function withoutRenameAliases(item: FromItem, schema: Schema): FromItem {
  const { alias, columnAliases, object = 0 } = item;
  const table = schema.relationWithOid(object);
  if (!table || !columnAliases) return item;
  if (alias === table.name) return { ...item, alias: undefined, columnAliases: undefined };
  return columnAliases.some(({ column, name }) => column === name) ? { ...item, columnAliases: undefined } : item;
}

/**
 * The view is resolved as if its tables had only the columns that its SQL reads. With `keepsNamed` they also have those
 * that its text names, since the SQL leaves out what it needs only the type of.
 */
export function viewTreeFromText(outer: Analyzer, view: Relation, keepsNamed: boolean): DefinitionTree | undefined {
  const { source, sql } = required(view.definition);
  const query = required(nodeAs(withLineBreaksRestored(parseStatement(source), sql), 'SelectStmt'));
  const named = keepsNamed ? findAll(query, 'ColumnRef').map(({ fields }) => namesOf(fields).at(-1)) : [];
  const read = new Map<Relation, string[] | undefined>();
  const schema = hideColumns(query, schemaSeenBy(view, outer.session.schema), (table, name) => {
    if (!read.has(table)) read.set(table, columnsRead(sql, table));
    return read.get(table)?.includes(name) === false && !named.includes(name);
  });
  const analyzer = outer.apart({ schema });
  const scope = rootScope(analyzer, 'SELECT');
  const fresh = finish(scope, select(query, scope));
  if (fresh.columns.length !== view.columns.length) return undefined;
  return withItems(queryTree(analyzer, query, originalTimes(sql, fresh.sql.text)), (item) =>
    withoutRenameAliases(item, schema),
  );
}

/** `column` is the one whose default or generation expression it is. */
export function expressionTreeFromText(
  outer: Analyzer,
  table: Relation,
  { source, sql }: StoredExpression,
  column?: Field,
): DefinitionTree {
  const node = parseExpression(source);
  const scope = rootScope(outer.apart(), 'SELECT', namesOfRanges(tableRange(table, undefined)));
  const value = expression(node, scope);
  const fresh = column ? assign(scope, value, column) : resolved(scope, value);
  return expressionTree(scope, node, fresh.type, originalTimes(sql, fresh.sql.text));
}
