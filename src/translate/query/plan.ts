import type { SelectStmt } from '@pgsql/types';
import { T } from '../../types/builtin.js';
import { type Chunk, chunkOf } from '../../types/chunk.js';
import type { Analyzer } from '../analyzer.js';
import { resolved } from '../coercion/coerce.js';
import { withoutKey } from '../coercion/numeric.js';
import { nodeAs } from '../parse/nodes.js';
import type { QueryPlan } from '../plan.js';
import { rootScope } from '../root-scope.js';
import type { Query, Scope } from '../scope.js';
import { selectionLocks, selectionsOf } from './locking.js';
import { withSharedSubqueries } from './repeated-subqueries.js';
import { finish, select } from './select.js';
import { shown } from './targets.js';

/** What every plan takes from the analysis of its statement. */
export function findings(analyzer: Analyzer): Pick<QueryPlan, 'parameterTypes' | 'volatile' | 'uncacheable'> {
  return {
    parameterTypes: analyzer.parameterTypes,
    volatile: analyzer.volatility !== 'none',
    uncacheable: analyzer.uncacheable,
  };
}

/** DuckDB gives so many rows at a time. */
const VECTOR_ROWS = 2048;

function hasSmallLimit({ limitCount, limitOption }: SelectStmt): boolean {
  const count = nodeAs(limitCount, 'A_Const')?.ival;
  return count !== undefined && (count.ival ?? 0) <= VECTOR_ROWS && limitOption === 'LIMIT_OPTION_COUNT';
}

const PLAIN_CONSTANTS: ReadonlySet<number> = new Set([T.bool, T.int2, T.int4, T.int8, T.text].map(({ oid }) => oid));

function constantRowOf(scope: Scope, { bare }: Query): Chunk | undefined {
  if (!bare?.columns.length || !bare.columns.every(({ expr }) => expr.isConstant)) return undefined;
  const values = bare.columns.map(({ expr }) => resolved(scope, expr));
  if (!values.every(({ type, isConstant }) => isConstant && PLAIN_CONSTANTS.has(type.oid))) return undefined;
  return chunkOf(
    values.map(({ type }) => type),
    [values.map(({ facts }) => facts.constant ?? null)],
  );
}

/** The translations in which sharing subqueries turned out to be wrong. */
const unshared = new WeakSet<object>();

function selectSharing(node: SelectStmt, scope: Scope): Query {
  const { analyzer } = scope;
  const shared = unshared.has(analyzer.attempts) ? undefined : withSharedSubqueries(node);
  const query = select(shared ?? node, scope);
  if (shared && (analyzer.volatility !== 'none' || analyzer.calls.length > 0))
    analyzer.retryAfter(async () => void unshared.add(analyzer.attempts));
  return query;
}

export function planQuery(node: SelectStmt, analyzer: Analyzer): QueryPlan {
  const scope = rootScope(analyzer, 'SELECT');
  const query = selectSharing(node, scope);
  const { sql, columns } = finish(scope, query, shown);
  const footprint = analyzer.readsOutside ? undefined : { reads: [...analyzer.used], writes: [] };
  return {
    ...findings(analyzer),
    kind: 'query',
    command: 'SELECT',
    sql,
    storedSql: () => finish(scope, query, (_, value) => withoutKey(resolved(scope, value))).sql,
    columns,
    constantRow: constantRowOf(scope, query),
    hasFewRows: query.hasOneRow || (analyzer.volatility === 'none' && hasSmallLimit(node)),
    wantedValues: footprint?.reads.length ? [...analyzer.wantedValues] : undefined,
    footprint,
    effect: 'read',
    access: { locks: selectionLocks(analyzer), selections: selectionsOf(analyzer) },
    movesSequences: analyzer.writes,
  };
}
