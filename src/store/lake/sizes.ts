/** How much room the lake's tables take in its present snapshot. */

import { LAKE_CATALOG } from '../../engine/api.js';
import { quoteText } from '../../pg/quote.js';
import { rowBytes } from '../row-bytes.js';
import type { SizeStorage } from '../store.js';
import { lakeTableOf } from './compaction.js';

/** Finding the rows that the catalog holds opens every file. Past this, they are too small a part to be worth it. */
const SMALL = { files: 16, bytes: 8 * 2 ** 20 };

export const LAKE_SIZES: SizeStorage = {
  async tableBytes(connection, table) {
    const { schema, name } = lakeTableOf(table);
    const [[count, sum] = []] = await connection.rows(`
      SELECT count(*)::DOUBLE, sum(data_file_size_bytes + coalesce(delete_file_size_bytes, 0))::DOUBLE
      FROM ducklake_list_files(${quoteText(LAKE_CATALOG)}, ${quoteText(name)}, schema => ${quoteText(schema)})`);
    const [files, bytes] = [Number(count), Number(sum)];
    if (files === 0) return rowBytes(connection, table, 'true');
    const hidesFileName = table.columns.some((column) => column.name.toLowerCase() === 'filename');
    if (hidesFileName || files > SMALL.files || bytes > SMALL.bytes) return bytes;
    return bytes + (await rowBytes(connection, table, "NOT ends_with(filename, '.parquet')"));
  },
  fileBytes: async () => 0,
};
