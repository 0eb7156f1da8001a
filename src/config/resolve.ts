/** From the keys that people write to the options that the server runs on. */

import os from 'node:os';
import path from 'node:path';
import type { ExtensionOptions, LakeOptions } from '../engine/options.js';
import type { Account, GatewayOptions } from '../gateway/options.js';
import { resolvePath, usableCores } from './machine.js';
import { type CheckedConfig, DEFAULT_MAX_CONNECTIONS } from './schema.js';

const BUILT_IN_USERS: CheckedConfig['users'] = {
  postgres: { password: 'postgres', read_only: false, superuser: false, allowed_paths: [], init_sql: [] },
};

/** Users are seldom all busy at once, so the machine is shared out among at most this many. */
const BUSY_USERS = 4;
const MEMORY_FOR_DUCKDB = 0.75;

const absolute = (place: string): string => (place.includes('://') ? place : resolvePath(place));

/** DuckDB takes what follows a `?` in a path for options. No user's name holds `..`, so no two get one file. */
const fileNameOf = (user: string): string => `${user.replaceAll('?', '..3f')}.duckdb`;

/** A longer timer would fire at once. This is 24 days, less room for what is added to it. */
const forTimer = (milliseconds: number): number => Math.min(milliseconds, 2 ** 31 - 2 ** 20);

function memoryShare(users: number): string {
  const total = Math.min(os.totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return `${Math.floor((total * MEMORY_FOR_DUCKDB) / Math.min(users, BUSY_USERS) / 2 ** 20)}MiB`;
}

export function extensionsOf(config: CheckedConfig): ExtensionOptions {
  const directory = config.extension_directory;
  return {
    wanted: config.extensions,
    directory: directory && resolvePath(directory),
    download: config.extension_download,
  };
}

const folderOf = (place: string): string => absolute(place).replace(/\/?$/, '/');

function checkDatabaseStore(databaseStore: string, objectStore: string): void {
  const schemeOf = (place: string): string | undefined => /^\w+(?=:\/\/)/.exec(place)?.[0];
  if (databaseStore.startsWith(objectStore))
    throw new Error('ducklake.database_store must not be inside object_store, whose clean-up would delete its files');
  if (schemeOf(databaseStore) !== schemeOf(objectStore))
    throw new Error('ducklake.database_store and object_store must both be folders, or URLs of one kind');
}

export function lakeOf({ ducklake, lake, data_dir }: CheckedConfig): LakeOptions | undefined {
  const store = ducklake.metadata_store || (lake && `sqlite:${path.join(data_dir, 'lake.sqlite')}`);
  if (!store) return undefined;
  const objectStore = folderOf(ducklake.object_store || path.join(data_dir, 'lake'));
  const databaseStore = ducklake.database_store ? folderOf(ducklake.database_store) : undefined;
  if (databaseStore) checkDatabaseStore(databaseStore, objectStore);
  return {
    metadataStore: store.replace(/(?<=^sqlite:).*/s, (file) => resolvePath(file)),
    objectStore,
    databaseStore,
    migrate: ducklake.migrate ?? false,
    enforceConstraints: ducklake.enforce_constraints ?? true,
    s3: {
      provider: ducklake.s3_provider,
      endpoint: ducklake.s3_endpoint || undefined,
      accessKey: ducklake.s3_access_key,
      secretKey: ducklake.s3_secret_key,
      region: ducklake.s3_region || undefined,
      useSsl: ducklake.s3_use_ssl,
      urlStyle: ducklake.s3_url_style,
      chain: ducklake.s3_chain || undefined,
      profile: ducklake.s3_profile || undefined,
    },
  };
}

type UserKeys = Omit<CheckedConfig['users'][string], 'password' | 'superuser'>;

const NO_KEYS: UserKeys = { read_only: false, allowed_paths: [], init_sql: [] };

function databaseOf(config: CheckedConfig, fileName: string, user: UserKeys, userCount: number): Account['database'] {
  return {
    file: config.file_persistence ? resolvePath(config.data_dir, fileName) : undefined,
    memoryLimit: user.memory_limit ?? config.memory_limit ?? memoryShare(userCount),
    threads: user.threads ?? config.threads ?? usableCores(),
    readOnly: user.read_only,
    allowedPaths: [...config.allowed_paths, ...user.allowed_paths].map(absolute),
    initSql: [...config.init_sql, ...user.init_sql],
    extensions: extensionsOf(config),
    lake: lakeOf(config),
  };
}

function accountsOf(config: CheckedConfig): Map<string, Account> {
  const configured = Object.keys(config.users).length > 0;
  const users = Object.entries(configured ? config.users : BUILT_IN_USERS);
  const accountOf = ([name, user]: (typeof users)[number]): Account => ({
    name,
    password: user.password,
    loopbackOnly: !configured,
    superuser: user.superuser,
    database: databaseOf(config, fileNameOf(name), user, users.length),
  });
  return new Map(users.map((entry) => [entry[0], accountOf(entry)]));
}

export function gatewayOptions(config: CheckedConfig): GatewayOptions {
  const { rate_limit: limits } = config;
  const usesDataFolder = config.file_persistence || lakeOf(config)?.metadataStore.startsWith('sqlite:');
  return {
    host: config.host,
    port: config.port,
    metricsPort: config.metrics_port,
    dataFolder: usesDataFolder ? resolvePath(config.data_dir) : undefined,
    rolesFolder: resolvePath(config.data_dir),
    certificateFile: resolvePath(config.tls.cert),
    keyFile: resolvePath(config.tls.key),
    authMethod: config.auth_method,
    accounts: accountsOf(config),
    databaseOfRole: (roleId) => databaseOf(config, `role..${encodeURIComponent(roleId)}.duckdb`, NO_KEYS, BUSY_USERS),
    databaseOfUser: (name) => databaseOf(config, fileNameOf(name), NO_KEYS, BUSY_USERS),
    limits: {
      maxFailures: limits.max_failed_attempts,
      failureWindowMs: limits.failed_attempt_window,
      banMs: limits.ban_duration,
      maxConnectionsPerAddress: limits.max_connections_per_ip,
      maxConnections: config.max_connections ?? (limits.max_connections || DEFAULT_MAX_CONNECTIONS),
      tlsRequired: config.tls.required,
      idleSessionMs: forTimer(config.idle_timeout ?? 0),
      loginMs: forTimer(config.login_timeout),
    },
    upkeep: { intervalMs: forTimer(config.ducklake.upkeep_interval), keepHistoryMs: config.ducklake.keep_history },
    shutdownMs: forTimer(config.shutdown_timeout),
    slowQueryMs: config.slow_query_threshold,
  };
}
