import type { FuncCall } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql, type SqlPart } from '../../sql/fragment.js';
import type { SqlType } from '../../types/sql-type.js';
import { condition, resolved } from '../coercion/coerce.js';
import { Part } from '../coercion/numeric-parts.js';
import { Expr, mapList } from '../expr.js';
import type { CallExtras } from '../library.js';
import { locationOf, nodesOf, required } from '../parse/nodes.js';
import { directionOf, sortKey } from '../query/ordering.js';
import type { Argument } from '../routines/overloads.js';
import type { Scope } from '../scope.js';
import { hasSortKey } from './comparison.js';
import { equalityKey } from './equality.js';
import { expression } from './expression.js';
import { mayFail } from './guards.js';
import { sortedAfterGathering } from './sorted-aggregate.js';
import { overClause } from './windows.js';

const TAKE_AGGREGATES = new Set(['SELECT', 'HAVING', 'ORDER BY', 'window definitions']);
const TAKE_WINDOWS = new Set(['SELECT', 'ORDER BY']);

/** What had happened in a query, and in those around it, before a call's arguments were translated. */
export interface Before {
  readonly scope: Scope;
  readonly uses: number;
  readonly aggregates: number;
  readonly outer?: Before;
}

export function stateOf(scope: Scope): Before {
  const { level, parent } = scope;
  return { scope, uses: level.uses.length, aggregates: level.aggregates, outer: parent && stateOf(parent) };
}

/** An aggregate belongs to the nearest query whose columns it uses. */
function ownerAmong(state: Before | undefined): Before | undefined {
  return state && (state.scope.level.uses.length > state.uses ? state : ownerAmong(state.outer));
}

function checkPlace(node: FuncCall, before: Before): void {
  const { analyzer, clause, level } = before.scope;
  if (node.over) {
    if (!TAKE_WINDOWS.has(clause))
      throw analyzer.error('windowing_error', `window functions are not allowed in ${clause}`, node.location);
  } else if (!TAKE_AGGREGATES.has(clause)) {
    throw analyzer.error('grouping_error', `aggregate functions are not allowed in ${clause}`, node.location);
  } else if (level.isRecursiveTerm) {
    const message = "aggregate functions are not allowed in a recursive query's recursive term";
    throw analyzer.error('invalid_recursion', message, node.location);
  } else if (level.aggregates > before.aggregates) {
    throw analyzer.error('grouping_error', 'aggregate function calls cannot be nested', node.location);
  }
}

/** DuckDB evaluates an argument before it looks at FILTER. */
function filtered(argument: SqlPart, filter: Expr | undefined): SqlPart {
  const needsGuard = filter?.isRepeatable && typeof argument === 'object' && mayFail(SQL.of(argument));
  if (!needsGuard) return argument;
  const guarded = (value: SqlPart): Sql => SQL`CASE WHEN ${filter} THEN ${value} END`;
  return argument instanceof Part ? argument.within(guarded) : guarded(argument);
}

/** `sorted` is a list in which equal values are neighbours. */
function withoutRepeats(sorted: Sql, type: SqlType): Sql {
  const keyAt = (list: Expr, place: string): Expr => equalityKey(new Expr(SQL`${list}[${place}]`, type));
  const kept = (list: Expr): Sql =>
    SQL`list_filter(${list}, lambda _, place: place = 1 OR ${keyAt(list, 'place')} IS DISTINCT FROM ${keyAt(list, 'place - 1')})`;
  return SQL`${mapList(SQL`[${sorted}]`, type, kept)}[1]`;
}

/** Translates the DISTINCT, ORDER BY, FILTER and OVER of a call to an aggregate or window function. */
export function aggregateCall(
  node: FuncCall,
  scope: Scope,
  before: Before,
  given: readonly Argument[],
): Required<Pick<CallExtras, 'aggregate' | 'directions' | 'distinct' | 'isWindow'>> {
  const sorts = nodesOf(node.agg_order, 'SortBy');
  const keys = node.agg_within_group
    ? []
    : sorts.map((sort) => ({ sort, key: resolved(scope, expression(required(sort.node), scope)) }));
  const filter =
    node.agg_filter && condition(scope, expression(node.agg_filter, { ...scope, clause: 'FILTER' }), 'FILTER');
  const suffix = SQL`${filter ? SQL` FILTER (WHERE ${filter})` : ''}${node.over ? overClause(node.over, scope) : ''}`;
  const owner = (!node.over && ownerAmong(before)) || before;
  const { level } = owner.scope;
  checkPlace(node, owner);
  const inputs = given.map(({ value }) => value);
  // DuckDB would take it for an aggregate of the inner query.
  if (owner !== before && inputs.some(({ hasSubquery }) => hasSubquery))
    throw unsupported('a subquery in an aggregate that belongs to an outer query');
  const stray = node.agg_distinct && keys.find(({ key }) => !inputs.some(({ sql }) => sql.equals(key.sql)));
  if (stray) {
    const message = 'in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list';
    throw scope.analyzer.error('invalid_column_reference', message, locationOf(stray.sort.node));
  }
  if (!node.over) {
    level.uses.length = owner.uses;
    level.aggregates++;
  }
  const write = (name: string, args: readonly SqlPart[], sorted: readonly Sql[], isDistinct = false): Sql => {
    const order = sorted.length > 0 ? SQL` ORDER BY ${SQL.join(sorted)}` : SQL.empty;
    const list = isDistinct && sorted.length > 0 ? args : args.map((argument) => filtered(argument, filter));
    const sql = SQL`${name}(${isDistinct ? 'DISTINCT ' : ''}${SQL.join(list)}${order})${suffix}`;
    if (!node.over) level.aggregated.push(sql);
    else if (list[0] instanceof Part) level.windowInputs.push(list[0].call);
    level.computed.push(sql);
    return sql;
  };
  return {
    distinct: node.agg_distinct ?? false,
    isWindow: node.over !== undefined,
    directions: sorts.map(directionOf),
    aggregate(name, ...args) {
      const sorted = keys.map(({ sort, key }) => sortKey(scope, sort, key));
      const [first] = args;
      if (!node.agg_distinct) {
        const only = keys.length === 1 && !node.over ? keys[0] : undefined;
        return (
          (only && sortedAfterGathering(name, args, only, (value) => write('list', [value], []))) ??
          write(name, args, sorted)
        );
      }
      if (first instanceof Expr && hasSortKey(first.type)) {
        if (name === 'count') return write(name, [equalityKey(first)], [], true);
        const order = sorted.length > 0 ? sorted : [sortKey(scope, {}, first)];
        if (name === 'list') return withoutRepeats(write(name, args, order), first.type);
      }
      // PostgreSQL finds the distinct values by sorting them, and an array or a string shows it.
      const implied = !node.over && (name === 'list' || name === 'string_agg') ? [SQL`${first} NULLS LAST`] : [];
      return write(name, args, sorted.length > 0 ? sorted : implied, true);
    },
  };
}
