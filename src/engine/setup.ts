/** The steps that take a new DuckDB instance to a user's sandboxed database. Their order matters. */

import fs from 'node:fs';
import path from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../pg/quote.js';
import { LAKE_CATALOG, PRIVATE_CATALOG } from './api.js';
import { lakeExtensions, neededExtensions } from './extension-spec.js';
import { extensionSettings, loadExtension } from './extensions.js';
import { attachLake } from './lake/attach.js';
import { INLINING_SETTING } from './lake/inlining.js';
import { disableFaultyOptimizers } from './optimizers.js';
import type { DatabaseHost, DatabaseOptions } from './options.js';
import { SESSION_SETTINGS } from './session-settings.js';

export function instanceSettings(options: DatabaseOptions): Record<string, string> {
  return {
    ...extensionSettings(options.extensions),
    memory_limit: options.memoryLimit,
    threads: String(options.threads),
    temp_directory: path.join(options.tempDirectory, 'spill'),
    allow_persistent_secrets: 'false',
    // Compressing five row groups at once, as is the default, holds a load up for longer than it reads ahead.
    write_buffer_row_group_count: '1',
  };
}

/**
 * What the instance opens with, and then detaches. The lake's CHECKPOINT needs a database of that name to exist, so
 * with a lake it is an empty file that is named like the user's own.
 */
export const firstDatabase = ({ lake, tempDirectory }: DatabaseOptions): string =>
  lake ? path.join(tempDirectory, `${PRIVATE_CATALOG}.duckdb`) : ':memory:';

export const defaultCatalogOf = ({ lake }: DatabaseOptions): string => (lake ? LAKE_CATALOG : PRIVATE_CATALOG);

export async function loadExtensions(
  connection: DuckDBConnection,
  options: DatabaseOptions,
  host: DatabaseHost,
): Promise<void> {
  const { extensions, lake } = options;
  for (const spec of neededExtensions(extensions, lake)) {
    // `ducklake` is wanted by default, and without a lake nobody should wait for its download.
    const optional = spec.name === 'ducklake' && !lakeExtensions(lake).includes(spec.name);
    await loadExtension(connection, spec, extensions.download && !optional).catch((error: unknown) => {
      if (!optional) throw error;
      host.warn('the ducklake extension is not installed; it is needed only once a lake is configured');
    });
  }
  // httpfs copies the environment's keys into settings, which any user can read.
  if (lake?.s3.provider !== 'credential_chain') return;
  for (const key of ['access_key_id', 'secret_access_key', 'session_token'])
    await connection.run(`SET GLOBAL s3_${key} = ''`);
}

async function attachPrivate(connection: DuckDBConnection, { file, readOnly }: DatabaseOptions): Promise<void> {
  const mode = readOnly && file && fs.existsSync(file) ? ', READ_ONLY' : '';
  await connection.run(`ATTACH ${quoteText(file ?? ':memory:')} AS ${PRIVATE_CATALOG} (TYPE duckdb${mode})`);
  if (file) fs.chmodSync(file, 0o600);
}

export async function attachAll(
  connection: DuckDBConnection,
  options: DatabaseOptions,
  withCatalogLock: (work: () => Promise<void>) => Promise<void>,
): Promise<void> {
  const { lake, readOnly } = options;
  if (lake) {
    await withCatalogLock(() => attachLake(connection, lake, readOnly, options.probeLake === true));
    await connection.run(`USE ${LAKE_CATALOG}; DETACH ${PRIVATE_CATALOG}`);
    fs.rmSync(firstDatabase(options));
  }
  await attachPrivate(connection, options);
  await connection.run(
    `SET GLOBAL TimeZone = 'UTC'; USE ${defaultCatalogOf(options)}; DETACH DATABASE IF EXISTS memory`,
  );
}

export async function lockDown(
  connection: DuckDBConnection,
  { allowedPaths, tempDirectory, lake }: DatabaseOptions,
): Promise<void> {
  const list = (items: readonly string[]): string => `[${items.map(quoteText).join(', ')}]`;
  await disableFaultyOptimizers(connection);
  await connection.run(`
    SET allowed_directories = ${list([...allowedPaths, tempDirectory, ...(lake ? [lake.objectStore] : [])])};
    SET allowed_configs = ${list(['TimeZone', 'errors_as_json', ...SESSION_SETTINGS, ...(lake ? [INLINING_SETTING] : [])])};
    SET enable_external_access = false;
    SET lock_configuration = true`);
}
