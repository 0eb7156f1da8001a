/** Keeping stored expressions and queries true while the objects that they name change. */

import type { Node, RangeVar } from '@pgsql/types';
import { unsupported } from '../pg/error.js';
import type { Relation, StoredExpression } from '../schema/model.js';
import { assign, fit } from '../translate/coercion/coerce.js';
import { expression } from '../translate/expressions/expression.js';
import { findAll, relationName, required } from '../translate/parse/nodes.js';
import { parseExpression } from '../translate/parse/parser.js';
import { select } from '../translate/query/select.js';
import { queryOf } from '../translate/query/view-query.js';
import { rootScope } from '../translate/root-scope.js';
import type { Field } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { printQuery, rowScope } from './source.js';

/** Applies `change` to a table's expressions. A default or generation expression comes with its column. */
export function withExpressions(
  table: Relation,
  change: (stored: StoredExpression, column?: Field) => StoredExpression,
): Relation {
  return {
    ...table,
    columns: table.columns.map((column) => ({
      ...column,
      default: column.default && change(column.default, column),
      generated: column.generated && change(column.generated, column),
    })),
    constraints: table.constraints.map((check) =>
      check.kind === 'check' ? { ...check, expression: change(check.expression) } : check,
    ),
    indexes: table.indexes.map((index) => ({
      ...index,
      predicate: index.predicate && change(index.predicate),
      keys: index.keys.map((key) => ({ ...key, expression: change(key.expression) })),
    })),
  };
}

export function mentions(table: Relation, text: string): boolean {
  const sources: string[] = [];
  withExpressions(table, (stored) => {
    sources.push(stored.source);
    return stored;
  });
  return sources.some((source) => source.includes(text));
}

/** Translates an expression of the table again. One that came from DuckDB's dialect has no other source than its SQL. */
export function retranslated(
  ddl: Definition,
  table: Relation,
  stored: StoredExpression,
  column?: Field,
): StoredExpression {
  if (stored.source === stored.sql) return stored;
  const scope = rowScope(ddl.analyzer, 'check constraints', table);
  return ddl.analyzer.elsewhere(() => {
    const value = expression(parseExpression(stored.source), scope);
    return { ...stored, sql: (column ? assign(scope, value, column) : value).sql.text };
  });
}

export function retranslatedView(ddl: Definition, view: Relation): StoredExpression {
  const scope = rootScope(ddl.analyzer, 'SELECT');
  return ddl.analyzer.elsewhere(() => {
    const query = select(queryOf(view), scope);
    if (query.columns.length !== view.columns.length)
      throw unsupported(`this change under the view "${view.name}"`, 'Drop the view first.');
    const values = query.columns.map(({ expr }, index) =>
      fit(scope, expr, required(view.columns[index]).type, 'assignment'),
    );
    return { source: required(view.definition).source, sql: query.render(values).text };
  });
}

/** A view's source after `edit` has changed each FROM item that names `table`. Call it while the table is unchanged. */
export function sourceWith(ddl: Definition, view: Relation, table: Relation, edit: (range: RangeVar) => void): string {
  const query = queryOf(view);
  for (const range of findAll(query, 'RangeVar')) {
    if (range.schemaname && ddl.schema.findRelation(relationName(range), [])?.oid === table.oid) edit(range);
  }
  return printQuery(query);
}

export const nameNodes = (names: readonly string[]): Node[] => names.map((sval) => ({ String: { sval } }));

/** Replaces text outside string constants. */
export function swap(sql: string, from: string, to: string): string {
  return sql.replace(/'(?:[^']|'')*'|(?:"[^"]*"|[^'])+/g, (piece) =>
    piece.startsWith("'") ? piece : piece.replaceAll(from, () => to),
  );
}
