/** What tells a transaction's own rows in the lake from committed ones, and what others have committed. */

import { LAKE_CATALOG } from '../../engine/api.js';
import { quoteText } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import type { OwnRows, Sharing } from '../store.js';
import { rowIdSql } from './row-id.js';
import { snapshotId } from './snapshot-id.js';

export function lakeOwnRows(table: Relation): OwnRows | undefined {
  if (table.columns.some(({ name }) => name.toLowerCase() === 'snapshot_id')) return undefined;
  const testSql = 'snapshot_id IS NULL';
  const ids = `SELECT ${rowIdSql(table, 'own').text} FROM ${table.sql} AS own WHERE ${testSql}`;
  return { testSql, stagedTestSql: `duckgres_row IN (${ids})` };
}

export const LAKE_SHARING: Sharing = {
  snapshotId,
  latestSnapshotId: async (database) => Number((await database.lakeVersion()).snapshot),
  async hasChanged(connection, { namespace, name }, { after, upTo }, testSql = 'true') {
    if (upTo <= after) return false;
    const schema = namespace.name === 'public' && !namespace.isNamedPublic ? 'main' : namespace.name;
    const place = [LAKE_CATALOG, schema, name].map(quoteText).join(', ');
    const changes = ['insertions', 'deletions'].map(
      (kind) => `SELECT 1 FROM ducklake_table_${kind}(${place}, ${after + 1}, ${upTo}) AS changed WHERE ${testSql}`,
    );
    return (await connection.rows(`${changes.join(' UNION ALL ')} LIMIT 1`)).length > 0;
  },
};
