/** A SELECT's clauses, put together. */

import type { SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { isUnknown } from '../coercion/casts.js';
import { withoutFactor } from '../coercion/numeric-quotient.js';
import { Expr } from '../expr.js';
import { equalityKey, hasEqualityKey } from '../expressions/equality.js';
import { predicate } from '../expressions/expression.js';
import { defineWindows } from '../expressions/windows.js';
import { kindOf, locationOf, nodesOf, required } from '../parse/nodes.js';
import { innerScope, type Level, type Query, type Scope, type ScopeColumn } from '../scope.js';
import { fromClause } from './from.js';
import { groupBy, separateGroupedOutputs } from './grouping.js';
import { nestsSetCalls, withLateOutputs } from './late-outputs.js';
import { lockingOf, refuseLocking } from './locking.js';
import { keyFor, type Limits, limitsOf, orderAndLimit, refuseUnordered, sortKey } from './ordering.js';
import { RowSource } from './row-source.js';
import { type Finished, finishInner, over } from './select.js';
import { setOperation, valuesList } from './set-operations.js';
import { selectList, targetList } from './targets.js';
import { possibleTopRows } from './top-rows.js';
import { withClause } from './with.js';

/** A volatile numeric's digits, if they were computed apart from the key that it is sorted by, would be another number's. */
function evaluatedOnce(column: ScopeColumn): ScopeColumn {
  const { sql, type, facts } = column.expr;
  return facts.volatile && facts.exact ? { ...column, expr: new Expr(sql, type, { volatile: true }) } : column;
}

const PLAIN_PARTS = new Set(['targetList', 'limitOption', 'op']);

function shapeOf(node: SelectStmt, columns: Query['columns'], level: Level, { count }: Limits): Partial<Query> {
  const isBare = Object.keys(node).every((part) => PLAIN_PARTS.has(part)) && level.computed.length === 0;
  const isTotal = !node.groupClause && (level.aggregates > 0 || !node.fromClause) && level.setFunctions === 0;
  return {
    hasOneRow: isTotal || (Number(count?.facts.constant) <= 1 && node.limitOption !== 'LIMIT_OPTION_WITH_TIES'),
    bare: isBare && !nestsSetCalls(level.setCalls) ? { columns, render: selectList } : undefined,
  };
}

const ONE_GROUP = ' HAVING count(*) >= 0';

/** A call such as `pg_typeof(sum(n))` leaves its argument out of the SQL, and DuckDB would then not group the rows. */
function losesAggregates({ groupClause, havingClause }: SelectStmt, level: Level, list: Sql): boolean {
  return !groupClause && !havingClause && level.aggregates > 0 && !level.aggregated.some((call) => list.contains(call));
}

function plainSelect(node: SelectStmt, outer: Scope): Query {
  const { analyzer, level } = outer;
  level.isSelect = true;
  const from = fromClause(node.fromClause, outer);
  const source = new RowSource(node, from, outer);
  const scope = { ...outer, ...from.names, clause: 'SELECT' };
  scope.trace?.scopes.set(node, scope);
  defineWindows(node.windowClause, scope);
  // What FROM and WHERE use needs no grouping.
  level.uses.length = 0;
  const hasKeys = Boolean(node.sortClause ?? node.distinctClause ?? node.groupClause);
  const columns = targetList(node.targetList, scope).map((column) => (hasKeys ? evaluatedOnce(column) : column));
  scope.trace?.outputs.set(node, columns);
  separateGroupedOutputs(node, columns, scope);
  const uses = level.uses.length;
  const locking = lockingOf(node, scope);
  const tests = [...(node.whereClause ? [source.where(node.whereClause, scope)] : []), ...locking.filters];
  const where = tests.length > 0 ? SQL` WHERE ${SQL.join(tests, ' AND ')}` : SQL.empty;
  level.uses.length = uses;
  const having = node.havingClause ? SQL` HAVING ${predicate(node.havingClause, scope, 'HAVING')}` : SQL.empty;
  const ordering = { ...scope, clause: 'ORDER BY' };
  const sorts = nodesOf(node.sortClause, 'SortBy').map((sort) => ({
    sort,
    key: keyFor(required(sort.node), columns, ordering),
  }));
  const distinctOn = (node.distinctClause ?? []).filter(kindOf).map((key) => keyFor(key, columns, ordering));
  const group = groupBy(node, columns, scope);
  const limits = limitsOf(node, outer);
  const isDistinct = node.distinctClause !== undefined && distinctOn.length === 0;

  const hasSql = (values: readonly Expr[], { sql }: Expr): boolean => values.some((value) => value.sql.equals(sql));
  const stray = sorts.find(({ key }, index) =>
    isDistinct
      ? !hasSql(
          columns.map(({ expr }) => expr),
          key,
        )
      : index < distinctOn.length && !hasSql(distinctOn, key),
  );
  if (stray) {
    const message = isDistinct
      ? 'for SELECT DISTINCT, ORDER BY expressions must appear in select list'
      : 'SELECT DISTINCT ON expressions must match initial ORDER BY expressions';
    throw analyzer.error('invalid_column_reference', message, locationOf(stray.sort.node));
  }
  if (isDistinct) for (const { expr } of columns) refuseUnordered(scope, expr, 'an equality');

  // LIMIT counts the sorted rows themselves, and DuckDB need not decorrelate the window.
  const keepsTopRows =
    !node.distinctClause &&
    node.limitOption === 'LIMIT_OPTION_COUNT' &&
    level.setFunctions === 0 &&
    !outer.parent?.parent &&
    !node.lockingClause;
  const late = source.lateOutputs(columns, [...sorts.map(({ key }) => key), ...distinctOn], group);
  const rows = source.clauses(where);
  const sorted = (values: readonly Expr[], bounds: Limits, inputs: readonly Sql[] = []): Sql => {
    // By its number, an output is evaluated only once.
    const place = (key: Expr): Sql => SQL.of(values.findIndex(({ sql }) => sql.equals(key.sql)) + 1 || key.sql);
    const keys = sorts.map(({ sort, key }) =>
      sortKey(scope, sort, key, place(node.distinctClause ? key : withoutFactor(key))),
    );
    const tieKeys =
      node.limitOption === 'LIMIT_OPTION_WITH_TIES'
        ? sorts.map(({ sort, key }) => sortKey(scope, sort, key))
        : undefined;
    // The exact digits that follow the columns must not tell equal values apart.
    const outputs = columns.map(({ expr }, index) => values[index] ?? expr);
    const isKeyed = values.length > columns.length || outputs.some(({ type }) => hasEqualityKey(type));
    const alike = (isDistinct && isKeyed ? outputs : distinctOn).map((key) => place(equalityKey(key)));
    const distinct = alike.length > 0 ? SQL`DISTINCT ON (${SQL.join(alike)}) ` : isDistinct ? 'DISTINCT ' : '';
    const list = group.settle(SQL`${distinct}${SQL.join([selectList(values), ...inputs])}`);
    const [first] = sorts;
    const qualify = first && keepsTopRows && possibleTopRows(first.sort, withoutFactor(first.key), bounds);
    const tail = group.settle(
      SQL`${losesAggregates(node, level, list) ? ONE_GROUP : having}${qualify || ''}${orderAndLimit(keys, bounds, tieKeys)}`,
    );
    return SQL`SELECT ${list}${rows}${group.clause}${tail}`;
  };
  const render = (values: readonly Expr[]): Sql => {
    if (!late) return source.finish(sorted(values, limits));
    // LIMIT counts the rows that set-returning functions make.
    const [before, after] = late.setCalls.length > 0 ? [{}, limits] : [limits, {}];
    const outputs = withLateOutputs(values, late, (early, inputs) => sorted(early, before, inputs));
    return source.finish(SQL`${outputs}${orderAndLimit([], after)}`);
  };
  const query = locking.around({ columns, render });
  const shape = shapeOf(node, columns, level, limits);
  // A cast must not change which rows are alike, nor run a set-returning function twice.
  // Digits are worked out after LIMIT, and after a sort has gathered the groups into few vectors, unless that would
  // settle the type of a literal.
  const defersDigits =
    (limits.count ?? node.groupClause) &&
    sorts.length > 0 &&
    columns.some(({ expr: { facts } }) => facts.formula ?? facts.scale ?? facts.carrying) &&
    !columns.some(({ expr }) => isUnknown(expr.type));
  return isDistinct || level.setFunctions > 0 || defersDigits
    ? { ...shape, ...over(scope, finishInner(scope, query, isDistinct)) }
    : { ...shape, ...query };
}

/** ORDER BY and LIMIT after a set operation or VALUES, where they see only the outputs. */
function ordered(node: SelectStmt, scope: Scope, inner: Finished): Query {
  return over(scope, inner, (columns) => {
    const ordering = { ...scope, columns, clause: 'ORDER BY' };
    scope.trace?.scopes.set(node, scope);
    scope.trace?.outputs.set(node, columns);
    const keys = nodesOf(node.sortClause, 'SortBy').map((sort) =>
      sortKey(ordering, sort, keyFor(required(sort.node), columns, ordering)),
    );
    return orderAndLimit(keys, limitsOf(node, scope), node.limitOption === 'LIMIT_OPTION_WITH_TIES' ? keys : undefined);
  });
}

export function selectStatement(node: SelectStmt, outer: Scope): Query {
  const { analyzer } = outer;
  return analyzer.nested(() => {
    if (node.intoClause)
      throw analyzer.error('syntax_error', 'SELECT ... INTO is not allowed here', node.intoClause.rel?.location);
    const { scope, prefix } = withClause(node.withClause, innerScope(outer), node);
    const combined = node.valuesLists ? valuesList(node.valuesLists, scope) : node.larg && setOperation(node, scope);
    const query = combined ? ordered(node, scope, combined) : plainSelect(node, scope);
    refuseLocking(node, scope);
    return prefix.isEmpty
      ? query
      : { ...query, render: (values) => SQL`${prefix}SELECT * FROM (${query.render(values)})` };
  });
}
