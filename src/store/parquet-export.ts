/** What COPY writes to a Parquet file is exact, or an error. */

import { quoteName } from '../pg/quote.js';
import type { RowRule } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { withScalars } from '../types/nested-storage.js';
import { isLostInParquet, portableStorage } from '../types/parquet.js';
import type { Field } from '../types/sql-type.js';
import { checkedRows } from './row-rules.js';

/** A number stays a number in its portable type. Other types keep theirs, which the file's readers expect. */
const exportedStorage = (storage: string): string =>
  withScalars(storage, (scalar) => (portableStorage(scalar) === 'VARCHAR' ? scalar : portableStorage(scalar)));

/** `columns` are those of the query `rows`, as DuckDB names and types them. */
export function exportedRows(rows: Sql, columns: readonly Field[]): Sql {
  const rules = columns.flatMap(({ name, type }): RowRule[] => {
    const broken = isLostInParquet(quoteName(name), exportedStorage(type.storage));
    const message = `Parquet cannot hold a value of column "${name}" exactly: cast the column to text`;
    return broken ? [{ broken, condition: 'feature_not_supported', message }] : [];
  });
  const casts = columns
    .filter(({ type }) => exportedStorage(type.storage) !== type.storage)
    .map(({ name, type }) => `CAST(${quoteName(name)} AS ${exportedStorage(type.storage)}) AS ${quoteName(name)}`);
  const cast = casts.length > 0 ? SQL`SELECT * REPLACE (${casts.join(', ')}) FROM (${rows})` : rows;
  return checkedRows({ columns }, cast, rules);
}
