/**
 * The lake sees no conflict between two inserts, so two upserts of one key would both commit. It may also let two deletes
 * from a file that already has deleted rows commit, and the file's other rows then show twice. Such writes therefore also
 * rewrite a hidden table of one row, over which they do conflict.
 */

import { type Connection, LAKE_CATALOG } from '../../engine/api.js';
import type { Relation } from '../../schema/model.js';
import { hiddenTable } from '../../schema/records.js';

export const conflictTable = ({ oid }: Relation): string => hiddenTable(LAKE_CATALOG, `upserts_${oid}`);

export async function rewriteConflictTable(connection: Connection, table: Relation): Promise<void> {
  const name = conflictTable(table);
  // Unlike an UPDATE, neither step writes a file.
  await connection.run(`CREATE TABLE IF NOT EXISTS ${name} (uses BIGINT); DELETE FROM ${name}`);
  await connection.run(`INSERT INTO ${name} VALUES (1)`);
}
