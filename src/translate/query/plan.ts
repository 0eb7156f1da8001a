import type { SelectStmt } from '@pgsql/types';
import type { Analyzer } from '../analyzer.js';
import { resolved } from '../coercion/coerce.js';
import { withoutKey } from '../coercion/numeric.js';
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
    hasOneRow: query.hasOneRow,
    footprint,
    effect: 'read',
    access: { locks: selectionLocks(analyzer), selections: selectionsOf(analyzer) },
    movesSequences: analyzer.writes,
  };
}
