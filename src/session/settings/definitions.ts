import { SESSION_SETTINGS } from '../../engine/session-settings.js';
import { BOOLEAN, INT_MAX, integer, type Kind, oneOf, only, real, TEXT } from './kinds.js';
import { APPLICATION_NAME, DATE_STYLE, ENCODING, NAME_LIST, TIME_ZONE } from './text-kinds.js';

export interface Definition {
  /** As SHOW spells it; it is looked up in any case. */
  readonly name: string;
  readonly kind: Kind;
  readonly initial: string;
  /** Who may change it, in the words of `pg_settings`: only `user` settings can be set. */
  readonly context: 'user' | 'internal' | 'postmaster' | 'sighup';
  /** The client is sent a ParameterStatus when it changes. */
  readonly reported?: boolean;
  /** Left out of SHOW ALL and `pg_settings`, and not changed by RESET ALL. */
  readonly hidden?: boolean;
  /** It lasts for one transaction, which starts with the value of this other setting. */
  readonly startsAs?: string;
  /** It is one of DuckDB's settings, and its value is passed to DuckDB. */
  readonly engine?: boolean;
}

type Traits = Partial<Omit<Definition, 'name' | 'kind' | 'initial'>>;

function setting(name: string, kind: Kind, initial: string | number, traits: Traits = {}): Definition {
  return { name, kind, initial: String(initial), context: 'user', ...traits };
}

/** Settings of one kind, from their initial values by name. */
function alike(kind: Kind, initials: Readonly<Record<string, string | number>>, traits?: Traits): Definition[] {
  return Object.entries(initials).map(([name, initial]) => setting(name, kind, initial, traits));
}

function flags(initial: 'on' | 'off', names: string): Definition[] {
  return names.split(/\s+/).map((name) => setting(name, BOOLEAN, initial));
}

export const INTERVAL_STYLES = ['postgres', 'postgres_verbose', 'sql_standard', 'iso_8601'] as const;
export const MESSAGE_LEVELS = 'debug5 debug4 debug3 debug2 debug1 log notice warning error'.split(' ');

const ISOLATION = oneOf(['serializable', 'repeatable read', 'read committed', 'read uncommitted']);
const MILLISECONDS = integer(0, INT_MAX, 'ms');
const REPORTED: Traits = { reported: true };
const INTERNAL: Traits = { context: 'internal' };
const AT_START: Traits = { context: 'postmaster' };

const EFFECTIVE: readonly Definition[] = [
  setting('application_name', APPLICATION_NAME, '', REPORTED),
  setting('bytea_output', oneOf(['escape', 'hex']), 'hex'),
  setting('client_encoding', ENCODING, 'UTF8', REPORTED),
  setting('client_min_messages', oneOf(MESSAGE_LEVELS, { debug: 'debug2', info: 'notice' }), 'notice'),
  setting('DateStyle', DATE_STYLE, 'ISO, MDY', REPORTED),
  setting('extra_float_digits', integer(-15, 3), 1),
  setting('IntervalStyle', oneOf(INTERVAL_STYLES), 'postgres', REPORTED),
  setting('search_path', NAME_LIST, '"$user", public'),
  setting('TimeZone', TIME_ZONE, 'UTC', REPORTED),
  setting('temp_file_limit', integer(-1, INT_MAX, 'kB'), -1),
  ...alike(MILLISECONDS, {
    statement_timeout: 0,
    lock_timeout: 0,
    idle_in_transaction_session_timeout: 0,
    idle_session_timeout: 0,
  }),
  setting('default_transaction_isolation', ISOLATION, 'read committed'),
  setting('default_transaction_read_only', BOOLEAN, 'off', REPORTED),
  setting('default_transaction_deferrable', BOOLEAN, 'off'),
  setting('transaction_isolation', ISOLATION, 'read committed', { startsAs: 'default_transaction_isolation' }),
  setting('transaction_read_only', BOOLEAN, 'off', { startsAs: 'default_transaction_read_only' }),
  setting('transaction_deferrable', BOOLEAN, 'off', { startsAs: 'default_transaction_deferrable' }),
  setting('role', TEXT, 'none', { hidden: true }),
  setting('session_authorization', TEXT, '', { hidden: true, reported: true }),
  ...SESSION_SETTINGS.map((name) => setting(name, TEXT, '', { engine: true })),
];

const ONE_VALUE_ONLY: readonly Definition[] = [
  setting('standard_conforming_strings', only(BOOLEAN, 'on'), 'on', REPORTED),
  setting('array_nulls', only(BOOLEAN, 'on'), 'on'),
  ...alike(only(BOOLEAN, 'off'), { transform_null_equals: 'off', quote_all_identifiers: 'off', exit_on_error: 'off' }),
  setting('default_with_oids', only(BOOLEAN, 'off'), 'off', { hidden: true }),
  setting('timezone_abbreviations', only(TEXT, 'Default'), 'Default'),
];

/** Checked and remembered, with nothing here for them to act on. */
const ACCEPTED: readonly Definition[] = [
  ...flags(
    'on',
    `enable_async_append enable_bitmapscan enable_gathermerge enable_hashagg enable_hashjoin enable_incremental_sort
    enable_indexonlyscan enable_indexscan enable_material enable_memoize enable_mergejoin enable_nestloop
    enable_parallel_append enable_parallel_hash enable_partition_pruning enable_seqscan enable_sort enable_tidscan
    geqo jit jit_expressions jit_tuple_deforming parallel_leader_participation synchronize_seqscans
    check_function_bodies escape_string_warning row_security debug_pretty_print track_activities track_counts`,
  ),
  ...flags(
    'off',
    `enable_partitionwise_aggregate enable_partitionwise_join debug_print_parse debug_print_plan debug_print_rewritten
    trace_notify trace_sort track_io_timing log_duration log_lock_waits lo_compat_privileges allow_system_table_mods`,
  ),
  ...alike(real(), {
    cpu_index_tuple_cost: 0.005,
    cpu_operator_cost: 0.0025,
    cpu_tuple_cost: 0.01,
    parallel_setup_cost: 1000,
    parallel_tuple_cost: 0.1,
    random_page_cost: 4,
    seq_page_cost: 1,
  }),
  ...alike(real(-1), { jit_above_cost: 100_000, jit_inline_above_cost: 500_000, jit_optimize_above_cost: 500_000 }),
  ...alike(real(0, 1), { cursor_tuple_fraction: 0.1, geqo_seed: 0 }),
  setting('hash_mem_multiplier', real(1, 1000), 2),
  setting('recursive_worktable_factor', real(0.001, 1e6), 10),
  setting('vacuum_cost_delay', real(0, 100, 'ms'), 0),
  ...alike(integer(1), { from_collapse_limit: 8, join_collapse_limit: 8 }),
  ...alike(integer(1, 10_000), { default_statistics_target: 100, vacuum_cost_limit: 200 }),
  ...alike(integer(0, 1000), { effective_io_concurrency: 1, maintenance_io_concurrency: 10, commit_siblings: 5 }),
  ...alike(integer(0, 1024), {
    max_parallel_maintenance_workers: 2,
    max_parallel_workers: 8,
    max_parallel_workers_per_gather: 2,
  }),
  ...alike(integer(), { geqo_generations: 0, geqo_pool_size: 0, gin_fuzzy_search_limit: 0, tcp_keepalives_count: 0 }),
  setting('geqo_effort', integer(1, 10), 5),
  setting('geqo_threshold', integer(2), 12),
  ...alike(integer(64, INT_MAX, 'kB'), { work_mem: 4096, gin_pending_list_limit: 4096 }),
  setting('maintenance_work_mem', integer(1024, INT_MAX, 'kB'), 65_536),
  setting('effective_cache_size', integer(1, INT_MAX, '8kB'), 524_288),
  setting('temp_buffers', integer(100, 1_073_741_823, '8kB'), 1024),
  ...alike(integer(0, 715_827_882, '8kB'), { min_parallel_index_scan_size: 64, min_parallel_table_scan_size: 1024 }),
  ...alike(integer(0, INT_MAX, 's'), { tcp_keepalives_idle: 0, tcp_keepalives_interval: 0 }),
  ...alike(MILLISECONDS, { tcp_user_timeout: 0, client_connection_check_interval: 0, wal_sender_timeout: 60_000 }),
  setting('deadlock_timeout', integer(1, INT_MAX, 'ms'), 1000),
  setting('log_min_duration_statement', integer(-1, INT_MAX, 'ms'), -1),
  setting('log_statement', oneOf(['none', 'ddl', 'mod', 'all']), 'none'),
  ...alike(oneOf([...MESSAGE_LEVELS, 'info', 'fatal', 'panic']), {
    log_min_messages: 'warning',
    log_min_error_statement: 'error',
  }),
  setting('backslash_quote', oneOf(['safe_encoding', 'on', 'off']), 'safe_encoding'),
  setting('constraint_exclusion', oneOf(['partition', 'on', 'off']), 'partition'),
  setting('default_toast_compression', oneOf(['pglz', 'lz4']), 'pglz'),
  setting('force_parallel_mode', oneOf(['off', 'on', 'regress']), 'off'),
  setting('password_encryption', oneOf(['md5', 'scram-sha-256']), 'scram-sha-256'),
  setting('plan_cache_mode', oneOf(['auto', 'force_generic_plan', 'force_custom_plan']), 'auto'),
  setting('session_replication_role', oneOf(['origin', 'replica', 'local']), 'origin'),
  setting('stats_fetch_consistency', oneOf(['none', 'cache', 'snapshot']), 'cache'),
  setting('synchronous_commit', oneOf(['local', 'remote_write', 'remote_apply', 'on', 'off']), 'on'),
  setting('track_functions', oneOf(['none', 'pl', 'all']), 'none'),
  setting('xmlbinary', oneOf(['base64', 'hex']), 'base64'),
  setting('xmloption', oneOf(['content', 'document']), 'content'),
  setting('temp_tablespaces', NAME_LIST, ''),
  ...alike(TEXT, {
    default_table_access_method: 'heap',
    default_tablespace: '',
    default_text_search_config: 'pg_catalog.english',
    lc_messages: 'C.UTF-8',
    lc_monetary: 'C.UTF-8',
    lc_numeric: 'C.UTF-8',
    lc_time: 'C.UTF-8',
    restrict_nonsystem_relation_kind: '',
  }),
];

const FACTS: readonly Definition[] = [
  ...alike(TEXT, { server_version: '15.0', server_encoding: 'UTF8' }, { ...INTERNAL, ...REPORTED }),
  ...alike(BOOLEAN, { integer_datetimes: 'on', in_hot_standby: 'off' }, { ...INTERNAL, ...REPORTED }),
  setting('is_superuser', BOOLEAN, 'on', { ...INTERNAL, ...REPORTED, hidden: true }),
  ...alike(TEXT, { lc_collate: 'C.UTF-8', lc_ctype: 'C.UTF-8', ssl_library: 'OpenSSL' }, INTERNAL),
  ...alike(BOOLEAN, { data_checksums: 'off', debug_assertions: 'off' }, INTERNAL),
  ...alike(
    integer(),
    {
      server_version_num: 150_000,
      block_size: 8192,
      max_function_args: 100,
      max_identifier_length: 63,
      max_index_keys: 32,
    },
    INTERNAL,
  ),
  ...alike(
    integer(),
    {
      max_connections: 100,
      superuser_reserved_connections: 0,
      max_prepared_transactions: 0,
      max_locks_per_transaction: 64,
      max_replication_slots: 0,
      max_wal_senders: 0,
      max_worker_processes: 8,
    },
    AT_START,
  ),
  setting('shared_buffers', integer(16, 1_073_741_823, '8kB'), 16_384, AT_START),
  setting('track_activity_query_size', integer(100, 1_048_576, 'B'), 1024, AT_START),
  setting('wal_level', oneOf(['minimal', 'replica', 'logical']), 'replica', AT_START),
  ...alike(TEXT, { cluster_name: '', shared_preload_libraries: '' }, AT_START),
  ...alike(BOOLEAN, { hot_standby: 'off', archive_mode: 'off', track_commit_timestamp: 'off' }, AT_START),
  ...alike(BOOLEAN, { ssl: 'on', fsync: 'on', autovacuum: 'off' }, { context: 'sighup' }),
  setting('log_timezone', TIME_ZONE, 'UTC', { context: 'sighup' }),
];

/** By lower-case name, in that order. Where DuckDB has a setting of PostgreSQL's name, PostgreSQL's is meant. */
export const DEFINITIONS: ReadonlyMap<string, Definition> = new Map(
  [...EFFECTIVE, ...ONE_VALUE_ONLY, ...ACCEPTED, ...FACTS]
    .map((definition) => [definition.name.toLowerCase(), definition] as const)
    .sort(([a, first], [b, second]) => (a === b ? Number(!first.engine) - Number(!second.engine) : a < b ? -1 : 1)),
);

export const LISTED_SETTINGS = [...DEFINITIONS.values()].filter(({ hidden, engine }) => !hidden && !engine);

/** A name with a dot belongs to the application, and comes into being when it is first set. */
export function customSetting(name: string): Definition {
  return setting(name, TEXT, '', { hidden: true });
}
