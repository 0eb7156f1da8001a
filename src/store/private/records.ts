import { type Connection, PRIVATE_CATALOG } from '../../engine/api.js';
import type { Edit } from '../../schema/model.js';
import { appendRecords, hiddenTable } from '../../schema/records.js';

const RECORDS = hiddenTable(PRIVATE_CATALOG, 'objects');

/** Leaves one row for each object that exists. */
export async function replaceRecords(
  connection: Connection,
  edits: readonly Edit[],
  existed: (oid: number) => boolean,
): Promise<void> {
  const outdated = edits.map(({ object }) => object.oid).filter(existed);
  if (outdated.length > 0) await connection.run(`DELETE FROM ${RECORDS} WHERE oid IN (${outdated.join(', ')})`);
  const kept = edits.filter(({ action }) => action === 'put');
  await appendRecords(connection, PRIVATE_CATALOG, kept);
}
