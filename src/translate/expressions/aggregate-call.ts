import type { FuncCall } from '@pgsql/types';
import { SQL } from '../../sql/fragment.js';
import { condition, resolved } from '../coercion/coerce.js';
import type { CallExtras } from '../library.js';
import { nodesOf, required } from '../parse/nodes.js';
import { sortKey } from '../query/ordering.js';
import type { Scope } from '../scope.js';
import { expression } from './expression.js';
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

/** Translates the DISTINCT, ORDER BY, FILTER and OVER of a call to an aggregate or window function. */
export function aggregateCall(
  node: FuncCall,
  scope: Scope,
  before: Before,
): Required<Pick<CallExtras, 'aggregate' | 'descending' | 'distinct'>> {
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
  if (!node.over) {
    level.uses.length = owner.uses;
    level.aggregates++;
  }
  return {
    distinct: node.agg_distinct ?? false,
    descending: sorts[0]?.sortby_dir === 'SORTBY_DESC',
    aggregate(name, ...args) {
      // PostgreSQL finds the distinct values by sorting them, and an array or a string shows it.
      const implied =
        node.agg_distinct && !node.over && (name === 'list' || name === 'string_agg')
          ? [SQL`${args[0]} NULLS LAST`]
          : [];
      const sorted = keys.length > 0 ? keys.map(({ sort, key }) => sortKey(scope, sort, key)) : implied;
      const order = sorted.length > 0 ? SQL` ORDER BY ${SQL.join(sorted)}` : SQL.empty;
      const sql = SQL`${name}(${node.agg_distinct ? 'DISTINCT ' : ''}${SQL.join(args)}${order})${suffix}`;
      if (!node.over) level.aggregated.push(sql);
      return sql;
    },
  };
}
