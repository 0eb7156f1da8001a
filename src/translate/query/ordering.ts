/** ORDER BY and LIMIT. */

import type { Node, SelectStmt, SortBy } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { coerce, typeName } from '../coercion/coerce.js';
import type { Expr } from '../expr.js';
import { holdsCarried } from '../expressions/carried.js';
import { hasSortKey, isUnordered, orderKey } from '../expressions/comparison.js';
import { expression, typedExpression } from '../expressions/expression.js';
import { locationOf, namesOf, nodeAs } from '../parse/nodes.js';
import { NO_NAMES, type Scope, type ScopeColumn } from '../scope.js';

export function refuseUnordered(
  { analyzer }: Scope,
  { type }: Expr,
  purpose: 'an ordering' | 'an equality',
  location?: number,
): void {
  if (purpose === 'an ordering' && holdsCarried(type, 'lacksOrder'))
    throw unsupported(`sorting by ${type.name}`, 'Cast it to text.');
  if (isUnordered(type))
    throw analyzer.error(
      'undefined_function',
      `could not identify ${purpose} operator for type ${typeName(type)}`,
      location,
    );
}

export function directionOf({ sortby_dir, sortby_nulls, useOp }: SortBy): { descending: boolean; nullsFirst: boolean } {
  const operator = namesOf(useOp).at(-1);
  if (operator && operator !== '<' && operator !== '>') throw unsupported(`ORDER BY … USING ${operator}`);
  const descending = sortby_dir === 'SORTBY_DESC' || operator === '>';
  return {
    descending,
    nullsFirst: sortby_nulls === 'SORTBY_NULLS_FIRST' || (descending && sortby_nulls !== 'SORTBY_NULLS_LAST'),
  };
}

/** `sql` stands for the key where that is already in the select list. */
export function sortKey(scope: Scope, sort: SortBy, key: Expr, sql = key.sql): Sql {
  refuseUnordered(scope, key, 'an ordering', locationOf(sort.node));
  const { descending, nullsFirst } = directionOf(sort);
  // A bare constant would be taken for a column's number.
  const by = hasSortKey(key.type) ? orderKey(key) : key.isConstant && sql.equals(key.sql) ? SQL`coalesce(${sql})` : sql;
  return SQL`${by} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

/** The output column that a number or a bare name stands for. */
export function outputFor(
  node: Node,
  outputs: readonly ScopeColumn[],
  { analyzer, clause }: Scope,
): ScopeColumn | undefined {
  const literal = nodeAs(node, 'A_Const');
  if (literal) {
    if (!literal.ival) throw analyzer.error('syntax_error', `non-integer constant in ${clause}`, literal.location);
    const position = literal.ival.ival ?? 0;
    const output = outputs[position - 1];
    if (!output)
      throw analyzer.error(
        'invalid_column_reference',
        `${clause} position ${position} is not in select list`,
        literal.location,
      );
    return output;
  }
  const fields = nodeAs(node, 'ColumnRef')?.fields;
  const [name] = fields?.length === 1 ? namesOf(fields) : [];
  const found = outputs.filter((output) => output.name === name);
  if (found.some(({ expr }) => !expr.sql.equals(found[0]?.expr.sql)))
    throw analyzer.error('ambiguous_column', `${clause} "${name}" is ambiguous`, locationOf(node));
  return found[0];
}

export function keyFor(node: Node, outputs: readonly ScopeColumn[], scope: Scope): Expr {
  return outputFor(node, outputs, scope)?.expr ?? typedExpression(node, scope);
}

export interface Limits {
  readonly count?: Expr;
  readonly offset?: Expr;
}

export function limitsOf({ limitCount, limitOffset, limitOption }: SelectStmt, outer: Scope): Limits {
  if (limitOption === 'LIMIT_OPTION_WITH_TIES' && nodeAs(limitCount, 'A_Const')?.isnull)
    throw outer.analyzer.error(
      'invalid_row_count_in_limit_clause',
      'row count cannot be null in FETCH FIRST ... WITH TIES clause',
    );
  const bound = (node: Node | undefined, clause: 'LIMIT' | 'OFFSET'): Expr | undefined => {
    const scope = { ...outer, ...NO_NAMES, clause };
    const value = node && coerce(scope, expression(node, scope), T.int8, 'assignment');
    if (Number(value?.facts.constant) < 0) {
      throw scope.analyzer.error(
        clause === 'LIMIT' ? 'invalid_row_count_in_limit_clause' : 'invalid_row_count_in_result_offset_clause',
        `${clause} must not be negative`,
      );
    }
    return value?.facts.constant === null ? undefined : value;
  };
  return { offset: bound(limitOffset, 'OFFSET'), count: bound(limitCount, 'LIMIT') };
}

/** The end of a query. WITH TIES keeps the rows that rank within the count. */
export function orderAndLimit(keys: readonly Sql[], { count, offset }: Limits, tieKeys?: readonly Sql[]): Sql {
  const ties =
    tieKeys && count && SQL` QUALIFY rank() OVER (ORDER BY ${SQL.join(tieKeys)}) <= ${count} + ${offset ?? 0}`;
  return SQL.join(
    [
      ties ?? '',
      keys.length > 0 ? SQL` ORDER BY ${SQL.join(keys)}` : SQL.empty,
      count && !ties ? SQL` LIMIT ${count}` : SQL.empty,
      offset ? SQL` OFFSET ${offset}` : SQL.empty,
    ],
    '',
  );
}
