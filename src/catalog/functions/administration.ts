/** The functions that administration tools call. */

import { all, fail } from '../../functions/shorthand.js';
import { SQL } from '../../sql/fragment.js';
import { type Emit, type Routine, scalar, setReturning } from '../../translate/library.js';
import { required } from '../../translate/parse/nodes.js';
import { systemTables } from '../facts.js';
import { relationSql } from '../relations.js';

/** The functions behind some views, with the same columns. */
const VIEW_FUNCTIONS = {
  pg_show_all_settings: 'pg_settings',
  pg_prepared_statement: 'pg_prepared_statements',
  pg_cursor: 'pg_cursors',
  pg_lock_status: 'pg_locks',
  pg_timezone_names: 'pg_timezone_names',
  pg_timezone_abbrevs: 'pg_timezone_abbrevs',
  pg_available_extensions: 'pg_available_extensions',
};

function viewFunction([name, view]: readonly [string, string]): Routine {
  const table = required(systemTables().find((one) => one.name === view));
  // The function behind pg_available_extensions does not know what is installed.
  const columns = table.columns.filter((column) => column.name !== 'installed_version');
  const declared = columns.map((column) => `${column.name} ${column.type.name}`).join(', ');
  const emit: Emit = () => SQL`(SELECT list(listed) FROM ${relationSql({ ...table, columns })} AS listed)`;
  return setReturning(`${name}() (${declared})`, emit, { volatile: true });
}

/** Nothing is counted, and they say so as PostgreSQL does with `track_counts` off. */
const COUNTERS =
  `numscans tuples_returned tuples_fetched tuples_inserted tuples_updated tuples_deleted tuples_hot_updated
  dead_tuples blocks_fetched blocks_hit vacuum_count autovacuum_count analyze_count autoanalyze_count`.split(/\s+/);

const IDENTITY = ['type', 'schema', 'name', 'identity'];

const identified: Emit = (call, ...address) => {
  const fields = IDENTITY.map((name) => SQL`${name}: ${call.invoke(`duckgres_object_${name}`, ...address)}`);
  return SQL`{${SQL.join(fields)}}`;
};

export const ADMINISTRATION: readonly Routine[] = [
  ...Object.entries(VIEW_FUNCTIONS).map(viewFunction),
  ...COUNTERS.map((name) => scalar(`pg_stat_get_${name}(oid) int8`, 'CAST(0 * $1 AS BIGINT)')),
  ...all(scalar, {
    'pg_identify_object(oid, oid, int4) (type text, schema text, name text, identity text)': identified,
    'pg_is_wal_replay_paused() bool': `CAST(${fail('object_not_in_prerequisite_state', 'recovery is not in progress')} AS BOOLEAN)`,
    'pg_export_snapshot() text': fail(
      'feature_not_supported',
      'sessions cannot share a snapshot: run pg_dump without --jobs',
    ),
    'pg_last_xact_replay_timestamp() timestamptz': 'CAST(NULL AS TIMESTAMPTZ)',
    // Rows have no age here. A tool that looks for those changed since its last visit then reads them all.
    'age(xid) int4': 'CAST(0 * $1 AS INTEGER)',
  }),
];
