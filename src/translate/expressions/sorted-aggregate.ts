import type { SortBy } from '@pgsql/types';
import { SQL, type Sql, type SqlPart } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';
import { directionOf } from '../query/ordering.js';

/**
 * DuckDB sets up a sort for each group of an aggregate with ORDER BY, which costs many times the work on a small group.
 * This gathers the values and one key of a simple type as lists, and sorts those. `gather` is the call of `list`.
 */
export function sortedAfterGathering(
  name: string,
  [value, separator]: readonly SqlPart[],
  { sort, key }: { readonly sort: SortBy; readonly key: Expr },
  gather: (value: SqlPart) => Sql,
): Sql | undefined {
  const isSimple = /^(SMALLINT|INTEGER|BIGINT|DECIMAL\(\d+,\d+\)|DATE|TIMESTAMP|TIMESTAMPTZ)$/.test(key.type.storage);
  if ((name !== 'list' && name !== 'string_agg') || !isSimple) return undefined;
  const { descending, nullsFirst } = directionOf(sort);
  const order = `'${descending ? 'DESC' : 'ASC'}', 'NULLS ${nullsFirst ? 'FIRST' : 'LAST'}'`;
  const sorted = SQL`list_select(${gather(value)}, list_grade_up(${gather(key)}, ${order}))`;
  return name === 'list' ? sorted : SQL`list_aggregate(${sorted}, 'string_agg', ${separator})`;
}
