/** How much room DuckDB's own tables take. */

import type { Connection } from '../../engine/api.js';
import { quoteText } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';
import { rowBytes } from '../row-bytes.js';
import type { SizeStorage } from '../store.js';

/** No value of a fixed length takes more. */
const WIDEST_VALUE = 16;

const ofCatalog = (columns: string, catalog: string): string =>
  `SELECT CAST(${columns} AS DOUBLE) FROM pragma_database_size() WHERE database_name = ${quoteText(catalog)}`;

/**
 * Tables share blocks, and DuckDB says only where a segment starts. So a table's last segment in a block is taken to reach
 * the block's end, or as far as its values would without compression.
 */
async function written(
  connection: Connection,
  table: Relation,
  blockBytes: number,
): Promise<{ bytes: number; rows: number }> {
  const [[bytes, rows] = []] = await connection.rows(String.raw`
    WITH segments AS (
      SELECT *, coalesce(TRY_CAST(regexp_extract(stats, 'Max String Length: (\d+)\][^\]]*\]$', 1) AS BIGINT), 0) AS longest
      FROM pragma_storage_info(${quoteText(table.sql)}) WHERE persistent
    ), blocks AS (
      SELECT least(${blockBytes}, max(block_offset) + arg_max(count * (${WIDEST_VALUE} + longest), block_offset)) - min(block_offset)
        + ${blockBytes} * coalesce(sum(len(additional_block_ids)), 0) AS bytes
      FROM segments WHERE block_id >= 0 GROUP BY block_id
    )
    SELECT CAST((SELECT sum(bytes) FROM blocks) AS DOUBLE), CAST((SELECT sum(count) FROM segments WHERE column_path = '[0, 0]') AS DOUBLE)`);
  // A column that holds one value throughout has no block.
  return { bytes: Math.max(Number(bytes), Math.sign(Number(rows))), rows: Number(rows) };
}

async function number(connection: Connection, sql: string): Promise<number> {
  return Number((await connection.rows(sql))[0]?.[0] ?? 0);
}

async function writtenPart(connection: Connection, table: Relation): ReturnType<typeof written> {
  const blockBytes = await number(connection, ofCatalog('block_size', catalogOf(table)));
  return blockBytes > 0 ? written(connection, table, blockBytes) : { bytes: 0, rows: 0 };
}

export const PRIVATE_SIZES: SizeStorage = {
  async tableBytes(connection, table) {
    const { bytes, rows } = await writtenPart(connection, table);
    const hidesRowId = table.columns.some(({ name }) => name.toLowerCase() === 'rowid');
    if (hidesRowId && rows > 0) return bytes;
    return bytes + (await rowBytes(connection, table, rows > 0 ? `rowid >= ${rows}` : 'true'));
  },
  fileBytes: (connection, catalog) => number(connection, ofCatalog('block_size * total_blocks', catalog)),
};

/** Its rows are never read, since they may be on another server. */
export const ATTACHED_SIZES: SizeStorage = {
  ...PRIVATE_SIZES,
  tableBytes: async (connection, table) => (await writtenPart(connection, table)).bytes,
};
