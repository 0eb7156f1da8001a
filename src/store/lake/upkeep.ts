/** One round of upkeep for the whole lake. */

import { type Connection, type Database, LAKE_CATALOG, type LakeTable } from '../../engine/api.js';
import { type PgError, toPgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import type { Relation } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';
import type { LockMode, LockService } from '../locks/service.js';
import { type Compacted, callLake, compactFiles, compactTable, lakeTableOf } from './compaction.js';

/** It first works beside the table's writers. If they keep overtaking it, it has them wait. */
const ATTEMPTS: readonly LockMode[] = ['ShareUpdateExclusive', 'ShareUpdateExclusive', 'ShareRowExclusive'];
/** Others queue behind it meanwhile, so it soon leaves a busy table for the next round. */
const LOCK_TIMEOUT_MS = 1000;
/** The table is busy, or has just been altered. */
const LEFT_FOR_NEXT_ROUND = [
  'undefined_table',
  'undefined_column',
  'serialization_failure',
  'lock_not_available',
  'deadlock_detected',
];
const DEFAULT_GRACE_MS = 48 * 3_600_000;

export interface UpkeepTask {
  /** Tables that have not changed after this snapshot need nothing. */
  readonly doneThrough?: number;
  readonly keepHistoryMs?: number;
}

export interface UpkeepReport extends Compacted {
  /** For the next task. */
  readonly doneThrough?: number;
  readonly snapshotsExpired: number;
  readonly filesRemoved: number;
  readonly failures: readonly { readonly table?: string; readonly reason: string }[];
}

export interface UpkeepTools {
  readonly database: Database;
  readonly relations: readonly Relation[];
  readonly locks: LockService;
  readonly signal: AbortSignal;
}

/** A hidden table is no `relation`, and has no locks. */
async function compactBesideWriters(
  { database, locks, signal }: UpkeepTools,
  connection: Connection,
  table: LakeTable,
  relation: Relation | undefined,
): Promise<Compacted | PgError> {
  for (let attempt = 0; ; attempt++) {
    const session = locks.open(0);
    try {
      const mode = ATTEMPTS[attempt];
      if (mode && relation)
        await session.acquire(
          { kind: 'relation', id: String(relation.oid), mode },
          { signal, timeout: LOCK_TIMEOUT_MS },
        );
      const compact = (): Promise<Compacted> =>
        relation ? compactTable(connection, relation, false) : compactFiles(connection, table, false);
      return await (database.lakeMetadata?.withoutOrphans(compact) ?? compact());
    } catch (thrown) {
      const error = toPgError(thrown);
      if (error.condition !== 'serialization_failure' || attempt === ATTEMPTS.length - 1) return error;
    } finally {
      session.close();
    }
  }
}

/**
 * A query that is running may still need a file that upkeep has replaced, so the file stays for as long again as history
 * is kept, up to DuckLake's own two days.
 */
async function dropHistory(
  connection: Connection,
  keepMs: number | undefined,
): Promise<Pick<UpkeepReport, 'snapshotsExpired' | 'filesRemoved'>> {
  const olderThan = (milliseconds: number): string =>
    `older_than => TIMESTAMPTZ ${quoteText(new Date(Math.max(0, Date.now() - milliseconds)).toISOString())}`;
  const expired = keepMs === undefined ? [] : await callLake(connection, 'expire_snapshots', olderThan(keepMs));
  const grace = keepMs !== undefined && keepMs < DEFAULT_GRACE_MS ? [olderThan(keepMs)] : [];
  const removed = await callLake(connection, 'cleanup_old_files', ...grace);
  return { snapshotsExpired: expired.length, filesRemoved: removed.length };
}

export async function runUpkeep(tools: UpkeepTools, task: UpkeepTask): Promise<UpkeepReport> {
  const { database, relations, signal } = tools;
  const connection = await database.connect();
  signal.addEventListener('abort', () => connection.interrupt());
  const keyOf = ({ schema, name }: LakeTable): string => JSON.stringify([schema, name]);
  const byName = new Map(
    relations.filter((table) => catalogOf(table) === LAKE_CATALOG).map((table) => [keyOf(lakeTableOf(table)), table]),
  );
  let doneThrough: number | undefined = Number((await database.lakeVersion()).snapshot);
  const counts = { rowsFlushed: 0, filesMerged: 0 };
  const failures: UpkeepReport['failures'][number][] = [];
  for (const table of (await database.lakeMetadata?.tablesChangedAfter(task.doneThrough)) ?? []) {
    signal.throwIfAborted();
    const outcome = await compactBesideWriters(tools, connection, table, byName.get(keyOf(table)));
    if (outcome instanceof Error) {
      doneThrough = task.doneThrough;
      if (!LEFT_FOR_NEXT_ROUND.includes(outcome.condition))
        failures.push({ table: `${table.schema}.${table.name}`, reason: outcome.message });
    } else {
      counts.rowsFlushed += outcome.rowsFlushed;
      counts.filesMerged += outcome.filesMerged;
    }
  }
  await database.lakeMetadata?.unlistEmptyTables();
  return { ...counts, ...(await dropHistory(connection, task.keepHistoryMs)), doneThrough, failures };
}
