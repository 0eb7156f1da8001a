/** UNION, INTERSECT, EXCEPT and VALUES: the queries whose columns take a common type. */

import type { Node, SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { unify } from '../coercion/common-type.js';
import type { Expr } from '../expr.js';
import { expression } from '../expressions/expression.js';
import { itemsOf, locationOf, required } from '../parse/nodes.js';
import type { Scope } from '../scope.js';
import { refuseUnordered } from './ordering.js';
import { type Finished, select } from './select.js';

export const setWord = ({ op = 'SETOP_UNION', all }: SelectStmt): string =>
  `${op.replace('SETOP_', '')}${all ? ' ALL' : ''}`;

export function setOperation(node: SelectStmt, scope: Scope): Finished {
  const word = setWord(node);
  const construct = word.replace(' ALL', '');
  const [left, right] = [select(required(node.larg), scope), select(required(node.rarg), scope)];
  if (left.columns.length !== right.columns.length)
    throw scope.analyzer.error('syntax_error', `each ${construct} query must have the same number of columns`);
  const unified = left.columns.map(({ name, expr }, index) => ({
    name,
    ...unify(scope, [expr, required(right.columns[index]).expr], construct),
  }));
  const side = (index: number): Expr[] => unified.map(({ values }) => required(values[index]));
  if (word !== 'UNION ALL') for (const value of side(0)) refuseUnordered(scope, value, 'an equality');
  return {
    sql: SQL`(${left.render(side(0))}) ${word} (${right.render(side(1))})`,
    columns: unified.map(({ name, type }) => ({ name, type })),
  };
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
  const columns = required(rows[0]).map((_, index) =>
    unify(
      scope,
      rows.map((row) => required(row[index])),
      'VALUES',
    ),
  );
  return {
    sql: valuesSql(rows.map((_, row) => columns.map(({ values }) => required(values[row])))),
    columns: columns.map(({ type }, index) => ({ name: `column${index + 1}`, type })),
  };
}
