import type { SelectStmt } from '@pgsql/types';
import type { Analyzer } from '../analyzer.js';
import { resolved } from '../coercion/coerce.js';
import { withoutKey } from '../coercion/numeric.js';
import { nodeAs } from '../parse/nodes.js';
import type { QueryPlan } from '../plan.js';
import { rootScope } from '../root-scope.js';
import { selectionLocks, selectionsOf } from './locking.js';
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

export function planQuery(node: SelectStmt, analyzer: Analyzer): QueryPlan {
  const scope = rootScope(analyzer, 'SELECT');
  const query = select(node, scope);
  const { sql, columns } = finish(scope, query, shown);
  const footprint = analyzer.readsOutside ? undefined : { reads: [...analyzer.used], writes: [] };
  return {
    ...findings(analyzer),
    kind: 'query',
    command: 'SELECT',
    sql,
    storedSql: () => finish(scope, query, (_, value) => withoutKey(resolved(scope, value))).sql,
    columns,
    hasFewRows: query.hasOneRow || (analyzer.volatility === 'none' && hasSmallLimit(node)),
    footprint,
    effect: 'read',
    access: { locks: selectionLocks(analyzer), selections: selectionsOf(analyzer) },
    movesSequences: analyzer.writes,
  };
}
