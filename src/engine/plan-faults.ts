/** Finds, in a serialized logical plan, a shape that DuckDB 1.5.5 gives wrong rows for. */

interface Operator {
  readonly type?: string;
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly children?: readonly Operator[];
}

/** A delim join is a correlated subquery, whose right side reads the outer row with a delim get. */
const isCorrelation = ({ type }: Operator): boolean => type === 'LOGICAL_DELIM_JOIN';

function readsOuterRow(operator: Operator): boolean {
  const { type, children = [] } = operator;
  return (
    type === 'LOGICAL_DELIM_GET' || (isCorrelation(operator) ? children.slice(0, 1) : children).some(readsOuterRow)
  );
}

/** `correlated` are the WITH queries around it that read an outer row, and `misread` those of them that lie beyond another correlation. */
function hasMisreadWith(operator: Operator, correlated: readonly number[], misread: readonly number[]): boolean {
  const { type, table_index: own, cte_index: read, children = [] } = operator;
  if (type === 'LOGICAL_CTE_REF') return read !== undefined && misread.includes(read);
  const [definition] = type === 'LOGICAL_MATERIALIZED_CTE' ? children : [];
  const inner = definition && own !== undefined && readsOuterRow(definition) ? [...correlated, own] : correlated;
  return children.some((child, side) =>
    hasMisreadWith(child, inner, side > 0 && isCorrelation(operator) ? inner : misread),
  );
}

/** Whether a correlated WITH query is read from a subquery with outer columns of its own, where it gives the rows of all outer rows. */
export const mixesOuterRows = (plan: Operator): boolean => hasMisreadWith(plan, [], []);
