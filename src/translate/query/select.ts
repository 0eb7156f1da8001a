import type { SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { resolved } from '../coercion/coerce.js';
import { exactOf } from '../coercion/numeric.js';
import { carried } from '../coercion/numeric-formula.js';
import { spelled, withSpelling } from '../coercion/spelled.js';
import { Expr } from '../expr.js';
import { type NumberedColumn, numberedColumns, type Query, type Scope, type ScopeColumn } from '../scope.js';
import { resultColumns, selectList } from './targets.js';

export const select = (node: SelectStmt, outer: Scope): Query => outer.walker.select(node, outer);

export interface Finished {
  readonly sql: Sql;
  readonly columns: readonly NumberedColumn[];
}

export function finish(scope: Scope, query: Query, cast = resolved): Finished {
  const values = query.columns.map(({ expr }) => cast(scope, expr));
  return { sql: query.render(values), columns: resultColumns(query.columns, values) };
}

/** For a query that another reads from. A numeric's inputs follow in further columns, and DuckDB leaves out those that nothing uses. */
export function finishInner(scope: Scope, query: Query, isDistinct = false): Finished {
  const values = query.columns.map(({ expr }) => resolved(scope, expr));
  const extras: Expr[] = [];
  const columns = resultColumns(query.columns, values).map((column, index): NumberedColumn => {
    const value = values[index];
    if (value?.facts.spelling) {
      const second = spelled(value);
      const place = values.length + extras.push(new Expr(second.sql, T.unknown));
      const columnAt = (alias: string, number: number, { type }: Expr): Expr =>
        new Expr(SQL.numberedColumn(alias, number), type, { simple: true });
      return {
        ...column,
        rebuild: (alias) => withSpelling(columnAt(alias, index + 1, value), columnAt(alias, place, second)),
      };
    }
    if (!value?.facts.exact) return column;
    const { inputs, rebuild } = carried(value);
    const places = inputs.map((input) => values.length + extras.push(new Expr(input, T.unknown)));
    return { ...column, rebuild: (alias) => rebuild(places.map((place) => SQL.numberedColumn(alias, place))) };
  });
  // Only DISTINCT needs the key of a numeric that is made again outside.
  const given = values.map((value) => (exactOf(value) && !isDistinct ? new Expr(SQL`NULL`, T.unknown) : value));
  return { sql: query.render([...given, ...extras]), columns };
}

/** A query over finished SQL, which casts leave undisturbed. */
export function over(
  { analyzer }: Scope,
  { sql, columns }: Finished,
  tail = (_: readonly ScopeColumn[]): Sql => SQL.empty,
): Query {
  const alias = analyzer.alias();
  const outputs = numberedColumns(alias, columns);
  const end = tail(outputs);
  const isUncast = (values: readonly Expr[]): boolean =>
    values.length === outputs.length &&
    !columns.some(({ rebuild }) => rebuild) &&
    values.every((value, k) => value.sql.equals(outputs[k]?.expr.sql));
  return {
    columns: outputs,
    render: (values) =>
      end.isEmpty && isUncast(values) ? sql : SQL`SELECT ${selectList(values)} FROM (${sql}) AS ${alias}${end}`,
  };
}
