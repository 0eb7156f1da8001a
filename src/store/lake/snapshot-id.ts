import { type Connection, LAKE_CATALOG } from '../../engine/api.js';

/** The snapshot that the open transaction reads, or else the latest. */
export async function snapshotId(connection: Connection): Promise<number> {
  const [row] = await connection.rows(`SELECT id::VARCHAR FROM ${LAKE_CATALOG}.current_snapshot()`);
  return Number(row?.[0]);
}
