import fs from 'node:fs';
import path from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { PgError } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { LAKE_CATALOG } from '../api.js';
import { isFailure } from '../errors.js';
import type { LakeOptions } from '../options.js';
import { connectionParameters } from './conninfo.js';

/** Each open lake transaction holds one, and DuckDB's default pool is far smaller. */
const CATALOG_CONNECTIONS = 64;
const CONNECT_TIMEOUT_SECONDS = '10';
export const FILES_SECRET = 'lake_files';

const isPostgres = ({ metadataStore }: LakeOptions): boolean => metadataStore.startsWith('postgres');
const isSqlite = ({ metadataStore }: LakeOptions): boolean => metadataStore.startsWith('sqlite:');
const isRemote = ({ objectStore }: LakeOptions): boolean => objectStore.includes('://');

/** A file catalog takes one writer at a time. */
export const hasFileCatalog = (lake: LakeOptions): boolean => !isPostgres(lake);

/** SQLite fails any commit that another has overtaken, so it misses no conflict. */
export const missesConflicts = (lake: LakeOptions | undefined): boolean => lake !== undefined && !isSqlite(lake);

export const catalogParameters = ({ metadataStore }: LakeOptions): Map<string, string> =>
  new Map([['connect_timeout', CONNECT_TIMEOUT_SECONDS], ...connectionParameters(metadataStore)]);

export function lakeSecrets(lake: LakeOptions): string[] {
  const password = isPostgres(lake) ? connectionParameters(lake.metadataStore).get('password') : undefined;
  return [password, lake.s3.accessKey, lake.s3.secretKey].filter((secret): secret is string => Boolean(secret));
}

function optionList(options: Iterable<readonly [string, string | boolean | undefined]>): string {
  const given = [...options].filter(([, value]) => value !== undefined);
  return given
    .map(([name, value]) => `${quoteName(name)} ${typeof value === 'string' ? quoteText(value) : value}`)
    .join(', ');
}

/** Scoped to the lake, so that it opens no other bucket. */
export function s3SecretSql({ s3, objectStore }: LakeOptions): string {
  const chain = s3.provider === 'credential_chain';
  const credentials = chain
    ? { provider: s3.provider, chain: s3.chain, profile: s3.profile }
    : { key_id: s3.accessKey ?? '', secret: s3.secretKey ?? '' };
  const place = {
    endpoint: s3.endpoint?.replace(/^https?:\/\/|\/$/g, ''),
    region: s3.region,
    url_style: s3.urlStyle ?? (s3.endpoint && 'path'),
  };
  const useSsl = s3.useSsl ?? (s3.endpoint?.startsWith('http://') ? false : undefined);
  const options = { type: 's3', ...credentials, ...place, use_ssl: useSsl, scope: objectStore };
  return `CREATE OR REPLACE SECRET ${FILES_SECRET} (${optionList(Object.entries(options))})`;
}

async function prepareFiles(connection: DuckDBConnection, lake: LakeOptions): Promise<void> {
  // A folder cannot be made once the sandbox has closed.
  if (!isRemote(lake)) fs.mkdirSync(lake.objectStore, { recursive: true, mode: 0o700 });
  else if (lake.objectStore.startsWith('s3')) await connection.run(s3SecretSql(lake));
}

/** A password in an attach string would show in `duckdb_databases()`. */
async function prepareCatalog(connection: DuckDBConnection, lake: LakeOptions): Promise<string> {
  if (!isPostgres(lake)) {
    fs.mkdirSync(path.dirname(lake.metadataStore.replace(/^sqlite:/, '')), { recursive: true, mode: 0o700 });
    // A parallel scan opens its own connection, outside the transaction's snapshot: upkeep would change what it reads.
    if (isSqlite(lake)) await connection.run('SET GLOBAL sqlite_disable_multithreaded_scans = true');
    return lake.metadataStore;
  }
  const parameters = catalogParameters(lake);
  await connection.run(`SET GLOBAL pg_pool_max_connections = ${CATALOG_CONNECTIONS}`);
  await connection.run(`CREATE SECRET lake_catalog (TYPE postgres, ${optionList(parameters)})`);
  return 'postgres:';
}

function explained(error: unknown): unknown {
  if (!isFailure(error, 'lakeFormatIsOlder')) return error;
  return new PgError(
    'object_not_in_prerequisite_state',
    'the lake has an older format. Set ducklake.migrate to upgrade it, which locks out clients with an older DuckLake for good',
  );
}

export async function attachLake(connection: DuckDBConnection, lake: LakeOptions, readOnly: boolean): Promise<void> {
  await prepareFiles(connection, lake);
  const address = await prepareCatalog(connection, lake);
  const options = optionList([
    ['data_path', lake.objectStore],
    ['meta_secret', isPostgres(lake) ? 'lake_catalog' : undefined],
    // Otherwise any open transaction, being a reader of the catalog, keeps every other from committing.
    ['meta_journal_mode', isSqlite(lake) && !readOnly ? 'WAL' : undefined],
    ['automatic_migration', lake.migrate && !readOnly],
    ['read_only', readOnly || undefined],
  ]);
  await connection.run(
    'SET GLOBAL ducklake_max_retry_count = 100; SET GLOBAL ducklake_retry_wait_ms = 10; SET GLOBAL ducklake_retry_backoff = 1.05',
  );
  // A table's statistics can be narrower than its rows, and DuckDB would then drop rows and misread values.
  await connection.run("SET GLOBAL disabled_optimizers = 'statistics_propagation'");
  const attach = (): Promise<unknown> =>
    connection.run(`ATTACH ${quoteText(`ducklake:${address}`)} AS ${LAKE_CATALOG} (${options})`);
  // Of several servers that create a new lake at once, all but one fail, and then find it there.
  await attach()
    .catch((error: unknown) => (isFailure(error, 'lakeCreationFailed') ? attach() : Promise.reject(error)))
    .catch((error: unknown) => {
      throw explained(error);
    });
}

/** Attaching does not touch the files, so a missing bucket or a wrong key would show only at the first write. */
export async function probeFiles(connection: DuckDBConnection, lake: LakeOptions): Promise<void> {
  if (isRemote(lake))
    await connection.run(`FROM glob(${quoteText(`${lake.objectStore.replace(/\/$/, '')}/duckgres-probe*`)})`);
}
