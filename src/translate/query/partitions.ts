import type { RangeVar } from '@pgsql/types';
import { qualified, rootOf } from '../../schema/partitions.js';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { Expr } from '../expr.js';
import type { Scope } from '../scope.js';
import type { Source } from './relations.js';

/** What differs where a FROM item is a partition or a partitioned table. With ONLY, the latter has no rows. */
export function amongPartitions({ analyzer }: Scope, { inh }: RangeVar, source: Source): Source {
  const { alias, range } = source;
  if (!alias || !range.table) return source;
  const root = rootOf(analyzer.session.schema, range.table);
  if (root !== range.table) analyzer.used.add(root.oid);
  if (!range.table.partitioning) return source;
  const oid = new Expr(qualified(root.partitioning?.tableOidSql ?? 'CAST(NULL AS UINTEGER)', root, alias), T.oid);
  const systemColumns = range.systemColumns?.map((column) =>
    column.name === 'tableoid' ? { ...column, expr: oid } : column,
  );
  return {
    ...source,
    sql: inh ? source.sql : SQL`(FROM ${source.sql} WHERE false) AS ${alias}`,
    range: { ...range, systemColumns },
  };
}
