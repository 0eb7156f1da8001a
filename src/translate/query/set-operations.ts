/** UNION, INTERSECT, EXCEPT and VALUES: the queries whose columns take a common type. */

import type { Node, SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { type Unified, unify } from '../coercion/common-type.js';
import { isVarying } from '../coercion/numeric.js';
import { decimalsOf } from '../coercion/numeric-choice.js';
import { Expr } from '../expr.js';
import { equalityKey, hasEqualityKey } from '../expressions/equality.js';
import { expression } from '../expressions/expression.js';
import { itemsOf, locationOf, required } from '../parse/nodes.js';
import { type NumberedColumn, numberedColumns, type Scope } from '../scope.js';
import { refuseUnordered } from './ordering.js';
import { type Finished, select } from './select.js';

export const setWord = ({ op = 'SETOP_UNION', all }: SelectStmt): string =>
  `${op.replace('SETOP_', '')}${all ? ' ALL' : ''}`;

interface Combined extends Unified {
  readonly name: string;
  /** The values as they were before they took the common type. */
  readonly options: readonly Expr[];
}

/** A numeric whose decimals differ among the `count` branches or rows gets a further column that keeps them. */
function withDecimals(combined: readonly Combined[], count: number): { columns: NumberedColumn[]; extras: Expr[][] } {
  const extras = Array.from({ length: count }, (): Expr[] => []);
  const columns = combined.map(({ name, type, values, options }, index): NumberedColumn => {
    const kept = decimalsOf(type, options, values);
    if (!kept) return { name, type };
    const place = combined.length + (extras[0]?.length ?? 0) + 1;
    for (const [row, sql] of kept.columns.entries()) extras[row]?.push(new Expr(sql, T.unknown));
    return {
      name,
      type,
      rebuild: (alias) => kept.rebuild(SQL.numberedColumn(alias, index + 1), SQL.numberedColumn(alias, place)),
    };
  });
  return { columns, extras };
}

/** Which rows a set operation keeps: `place` numbers the equal rows, the left side's first, and `rights` counts the right side's. */
const KEPT_ROWS: Readonly<Record<string, string>> = {
  INTERSECT: 'side = 0 AND place = 1 AND rights > 0',
  'INTERSECT ALL': 'side = 0 AND place <= rights',
  EXCEPT: 'place = 1 AND rights = 0',
  'EXCEPT ALL': 'side = 0 AND place > rights',
};

/** DuckDB's own operation serves unless it would tell equal values apart. */
function combinedSql(word: string, left: Sql, right: Sql, columns: readonly NumberedColumn[]): Sql {
  const needsKeys = columns.some(({ type, rebuild }) => rebuild || hasEqualityKey(type));
  if (!needsKeys || word === 'UNION ALL') return SQL`(${left}) ${word} (${right})`;
  const keys = SQL.join(numberedColumns('sides', columns).map(({ expr }) => equalityKey(expr)));
  const kept = KEPT_ROWS[word];
  if (!kept) return SQL`SELECT DISTINCT ON (${keys}) * FROM ((${left}) UNION ALL (${right})) AS sides`;
  return SQL`SELECT * EXCLUDE (side, place, rights) FROM (
    SELECT *, row_number() OVER (PARTITION BY ${keys} ORDER BY side) AS place, sum(side) OVER (PARTITION BY ${keys}) AS rights
    FROM (SELECT *, 0 AS side FROM (${left}) UNION ALL SELECT *, 1 FROM (${right})) AS sides
  ) WHERE ${kept}`;
}

export function setOperation(node: SelectStmt, scope: Scope): Finished {
  const word = setWord(node);
  const construct = word.replace(' ALL', '');
  const [left, right] = [select(required(node.larg), scope), select(required(node.rarg), scope)];
  if (left.columns.length !== right.columns.length)
    throw scope.analyzer.error('syntax_error', `each ${construct} query must have the same number of columns`);
  const unified = left.columns.map(({ name, expr }, index) => ({
    name,
    options: [expr, required(right.columns[index]).expr],
    ...unify(scope, [expr, required(right.columns[index]).expr], construct),
  }));
  const side = (index: number): Expr[] => unified.map(({ values }) => required(values[index]));
  if (word !== 'UNION ALL') for (const value of side(0)) refuseUnordered(scope, value, 'an equality');
  // INTERSECT and EXCEPT would compare the further columns too.
  const { columns, extras }: ReturnType<typeof withDecimals> =
    construct === 'UNION'
      ? withDecimals(unified, 2)
      : { columns: unified.map(({ name, type }) => ({ name, type })), extras: [] };
  // UNION ALL compares nothing, so it needs no key beside a numeric's digits.
  const unlessRebuilt = (value: Expr, index: number): Expr =>
    word === 'UNION ALL' && columns[index]?.rebuild && isVarying(value.type) ? new Expr(SQL`NULL`, T.unknown) : value;
  const [first, second] = [left, right].map((query, index) =>
    query.render([...side(index).map(unlessRebuilt), ...(extras[index] ?? [])]),
  );
  return { sql: combinedSql(word, required(first), required(second), columns), columns };
}

export function checkRowLengths({ analyzer }: Scope, rows: readonly (readonly Node[])[]): void {
  const ragged = rows.find((row) => row.length !== rows[0]?.length);
  if (ragged) throw analyzer.error('syntax_error', 'VALUES lists must all be the same length', locationOf(ragged[0]));
}

export function valuesSql(rows: readonly (readonly Expr[])[]): Sql {
  const names = rows[0]?.map((_, index) => `c${index + 1}`) ?? [];
  return SQL`SELECT * FROM (VALUES ${SQL.join(rows.map((row) => SQL`(${SQL.join(row)})`))}) AS list(${names.join(', ')})`;
}

export function valuesList(lists: readonly Node[], outer: Scope): Finished {
  const scope = { ...outer, clause: 'VALUES' };
  const nodes = lists.map(itemsOf);
  checkRowLengths(scope, nodes);
  const rows = nodes.map((row) => row.map((node) => expression(node, scope)));
  const unified = required(rows[0]).map((_, index) => {
    const options = rows.map((row) => required(row[index]));
    return { name: `column${index + 1}`, options, ...unify(scope, options, 'VALUES') };
  });
  const { columns, extras } = withDecimals(unified, rows.length);
  return {
    sql: valuesSql(extras.map((more, row) => [...unified.map(({ values }) => required(values[row])), ...more])),
    columns,
  };
}
