import { z } from 'zod';
import { parseExtension } from '../engine/extension-spec.js';
import { choice, duration, flag, integer, list, nonEmpty, size, text } from './values.js';

export interface Source {
  readonly help: string;
  /** The environment variable's name after `DUCKGRES_`. */
  readonly env?: string;
  readonly flag?: string;
  /** Stands for the flag's value in `--help`; a flag without one is a switch. */
  readonly value?: string;
  readonly repeatable?: boolean;
}

/** The environment variable and flag that can also set a key. */
export const sources = z.registry<Source>();

function key<Schema extends z.ZodType>(schema: Schema, source: Source): Schema {
  sources.add(schema, source);
  return schema;
}

export const DEFAULT_MAX_CONNECTIONS = 1000;

const account = z.object({
  password: nonEmpty,
  read_only: flag.prefault(false),
  superuser: flag.prefault(false),
  allowed_paths: list(nonEmpty).prefault([]),
  init_sql: list(text).prefault([]),
  memory_limit: size.optional(),
  threads: integer(1).optional(),
});

export const ACCOUNT_KEYS = Object.keys(account.shape);

const user = z
  .custom<string | z.input<typeof account>>()
  .transform((given): z.input<typeof account> => (typeof given === 'string' ? { password: given } : given))
  .pipe(account);

const userName = nonEmpty.refine(
  (name) => !/[/\\\0]|\.\./.test(name),
  'a user name must not contain "/", "\\" or ".."',
);

const extension = text.refine(parseExtension, `expected "name", "name FROM community" or "name FROM 'repository'"`);

function lakeKey<Schema extends z.ZodType>(name: string, schema: Schema, help: string): z.ZodOptional<Schema> {
  return key(schema.optional(), { env: `DUCKLAKE_${name}`, help });
}

const ducklake = z.object({
  metadata_store: lakeKey(
    'METADATA_STORE',
    text.regex(/^(postgres(ql)?:|sqlite:|$)/, 'expected postgres:… or sqlite:…'),
    "the lake's catalog: postgres:… or sqlite:…",
  ),
  object_store: lakeKey('OBJECT_STORE', text, "a folder, or an s3://, gs:// or r2:// URL, for the lake's files"),
  database_store: lakeKey('DATABASE_STORE', text, 'a folder or URL for the files of created databases'),
  migrate: lakeKey('MIGRATE', flag, "upgrade an older lake's format"),
  enforce_constraints: lakeKey('ENFORCE_CONSTRAINTS', flag, 'false only records new keys, checks and foreign keys'),
  s3_provider: lakeKey('S3_PROVIDER', choice('config', 'credential_chain'), 'config or credential_chain'),
  s3_endpoint: lakeKey('S3_ENDPOINT', text, 'host and port of an S3 service'),
  s3_access_key: lakeKey('S3_ACCESS_KEY', text, 'access key id'),
  s3_secret_key: lakeKey('S3_SECRET_KEY', text, 'secret access key'),
  s3_region: lakeKey('S3_REGION', text, 'region of the bucket'),
  s3_use_ssl: lakeKey('S3_USE_SSL', flag, 'reach the endpoint by HTTPS'),
  s3_url_style: lakeKey('S3_URL_STYLE', choice('path', 'vhost'), 'path or vhost'),
  upkeep_interval: key(duration.prefault('10m'), {
    env: 'DUCKLAKE_UPKEEP_INTERVAL',
    help: 'how often small inserts are flushed and small files merged; 0 never',
  }),
  keep_history: lakeKey('KEEP_HISTORY', duration, 'how long old snapshots are kept; for ever if not set'),
  s3_chain: lakeKey('S3_CHAIN', text, 'sources of the credential chain, such as env;config'),
  s3_profile: lakeKey('S3_PROFILE', text, 'AWS profile of the credential chain'),
});

export const configSchema = z.object({
  host: key(nonEmpty.prefault('0.0.0.0'), {
    env: 'HOST',
    flag: 'host',
    value: 'ADDRESS',
    help: 'address to listen on',
  }),
  port: key(integer(0, 65535).prefault(5432), { env: 'PORT', flag: 'port', value: 'PORT', help: 'port to listen on' }),
  data_dir: key(nonEmpty.prefault('./data'), {
    env: 'DATA_DIR',
    flag: 'data-dir',
    value: 'DIR',
    help: "folder for users' databases and a local lake",
  }),
  file_persistence: key(flag.prefault(false), {
    env: 'FILE_PERSISTENCE',
    flag: 'file-persistence',
    help: "keep each user's database in a file",
  }),
  tls: z
    .object({
      cert: key(nonEmpty.prefault('./certs/server.crt'), {
        env: 'CERT',
        flag: 'cert',
        value: 'FILE',
        help: 'TLS certificate',
      }),
      key: key(nonEmpty.prefault('./certs/server.key'), {
        env: 'KEY',
        flag: 'key',
        value: 'FILE',
        help: 'TLS private key',
      }),
      required: key(choice('always', 'remote', 'never').prefault('always'), {
        env: 'TLS_REQUIRED',
        help: 'which clients must use TLS: always, remote or never',
      }),
    })
    .prefault({}),
  users: z.record(userName, user).prefault({}),
  auth_method: key(choice('scram-sha-256', 'md5', 'password').prefault('scram-sha-256'), {
    env: 'AUTH_METHOD',
    help: 'scram-sha-256, md5 or password',
  }),
  rate_limit: z
    .object({
      max_failed_attempts: integer(0).prefault(5),
      failed_attempt_window: duration.prefault('5m'),
      ban_duration: duration.prefault('15m'),
      max_connections: key(integer(0).optional(), {
        env: 'RATE_LIMIT_MAX_CONNECTIONS',
        help: 'another name for max_connections',
      }),
      max_connections_per_ip: integer(0).prefault(100),
    })
    .prefault({}),
  max_connections: key(integer(1).optional(), {
    env: 'MAX_CONNECTIONS',
    help: `connections of all users together (default ${DEFAULT_MAX_CONNECTIONS})`,
  }),
  idle_timeout: key(
    z
      .union([text.regex(/^-/).transform(() => 0), duration], { error: 'expected a duration such as 90s or 1h30m' })
      .optional(),
    {
      env: 'IDLE_TIMEOUT',
      help: 'the default idle_session_timeout; 0 or less is none',
    },
  ),
  login_timeout: key(duration.prefault('30s'), { env: 'LOGIN_TIMEOUT', help: 'time that a client has to log in' }),
  shutdown_timeout: key(duration.prefault('30s'), {
    env: 'SHUTDOWN_TIMEOUT',
    help: 'time that running queries have to finish',
  }),
  slow_query_threshold: key(duration.prefault('10s'), {
    env: 'SLOW_QUERY_THRESHOLD',
    help: 'log queries that take longer; 0 turns it off',
  }),
  metrics_port: key(integer(0, 65535).prefault(9090), {
    env: 'METRICS_PORT',
    flag: 'metrics-port',
    value: 'PORT',
    help: 'port of /metrics and /healthz; 0 turns it off',
  }),
  allowed_paths: key(list(nonEmpty).prefault([]), {
    env: 'ALLOWED_PATHS',
    flag: 'allow-path',
    value: 'PATH',
    repeatable: true,
    help: 'a folder or URL prefix that SQL may read and write',
  }),
  memory_limit: key(size.optional(), { env: 'MEMORY_LIMIT', help: 'memory per user' }),
  threads: key(integer(1).optional(), { env: 'THREADS', help: 'threads per user' }),
  init_sql: list(text).prefault([]),
  extensions: list(extension).prefault(['ducklake']),
  extension_directory: key(nonEmpty.optional(), { env: 'EXTENSION_DIRECTORY', help: "folder of DuckDB's extensions" }),
  extension_download: key(flag.prefault(true), { env: 'EXTENSION_DOWNLOAD', help: 'fetch missing extensions' }),
  lake: key(flag.prefault(false), { flag: 'lake', help: 'share a lake with a SQLite catalog under the data folder' }),
  ducklake: ducklake.prefault({}),
});

/** The configuration, under the file's keys. */
export type Config = z.input<typeof configSchema>;
export type CheckedConfig = z.output<typeof configSchema>;

export interface Key {
  readonly path: readonly string[];
  readonly source?: Source;
  readonly fallback?: unknown;
}

function keysOf(object: z.ZodObject, parent: readonly string[]): Key[] {
  return Object.entries(object.shape).flatMap(([name, schema]) => {
    const path = [...parent, name];
    const inner = schema instanceof z.ZodPrefault ? schema.unwrap() : undefined;
    const own = { path, source: sources.get(schema), fallback: inner && schema.def.defaultValue };
    return inner instanceof z.ZodObject ? [own, ...keysOf(inner, path)] : [own];
  });
}

export const KEYS: readonly Key[] = keysOf(configSchema, []);

/** Fails with one line. `placeOf` says where the value of a key came from. */
export function checkConfig(
  given: unknown,
  placeOf = (path: readonly string[]): string => path.join('.'),
): CheckedConfig {
  const result = configSchema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const message = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue?.message;
  throw new Error(`${placeOf(issue?.path.map(String) ?? [])}: ${message}`);
}
