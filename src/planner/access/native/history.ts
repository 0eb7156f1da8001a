import { denied } from '../../../schema/authority.js';
import type { Relation } from '../../../schema/model.js';
import { storeOf } from '../../../store/stores.js';
import type { Check } from '../check.js';
import { ownsNameSince } from './engine-facts.js';

/**
 * Time travel and change feeds need SELECT on the whole table. DuckLake finds a name in the snapshot that is asked for, where it may
 * be another's table. `versions` are the constants that say which snapshots, or undefined for any other expression.
 */
export function checkHistory(
  check: Check,
  candidates: readonly Relation[],
  versions: readonly (string | undefined)[],
): void {
  for (const table of candidates) check.readWhole(table);
  if (check.readsAllData) {
    check.findings.readsUnknown = true;
    return;
  }
  const [table, rival] = candidates;
  const { latestSchema } = check.analyzer.session;
  const committed = table && latestSchema.relationWithOid(table.oid);
  const isPlain =
    table &&
    !rival &&
    table.kind !== 'view' &&
    !table.partitionOf &&
    !`${table.namespace.name}${table.name}`.includes('.');
  if (!isPlain || !storeOf(table).sharing || committed?.sql !== table.sql)
    throw denied(
      'permission denied for the history of this relation',
      'Without pg_read_all_data, a role can read only the past of a table that the lake has now.',
    );
  check.authority.asOf(latestSchema).require(check.role, committed, 'SELECT');
  const since = ownsNameSince(check, table);
  if (since > 0 && !versions.every((version) => /^\d+$/.test(version ?? '') && Number(version) >= since))
    throw denied(
      `permission denied for the history of table ${table.name}`,
      `Another table had that name before version ${since}. Give the version as a number, from that one on.`,
    );
}
