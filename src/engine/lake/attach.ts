import fs from 'node:fs';
import path from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { PgError } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { LAKE_CATALOG } from '../api.js';
import { isFailure } from '../errors.js';
import type { LakeOptions } from '../options.js';
import { secretRedactor } from '../redaction.js';
import { CatalogClient } from './catalog-client.js';
import { connectionParameters } from './conninfo.js';
import { recordLocation, refuseOutsideFiles } from './location.js';
import { METADATA } from './version.js';

/** Each open lake transaction holds one. With the few of `CatalogClient`, a user stays within the 64 that the manual states. */
const CATALOG_CONNECTIONS = 60;
const POOL_WAIT_MS = 5000;
/** DuckDB's type of secret for each kind of URL. All three speak S3's protocol. */
const SECRET_TYPES: Readonly<Record<string, string>> = {
  s3: 's3',
  s3a: 's3',
  s3n: 's3',
  gs: 'gcs',
  gcs: 'gcs',
  r2: 'r2',
};
const CONNECT_TIMEOUT_SECONDS = '10';
export const FILES_SECRET = 'lake_files';

const isPostgres = ({ metadataStore }: LakeOptions): boolean => metadataStore.startsWith('postgres');
const isSqlite = ({ metadataStore }: LakeOptions): boolean => metadataStore.startsWith('sqlite:');
const isRemote = ({ objectStore }: LakeOptions): boolean => objectStore.includes('://');

export const secretTypeOf = ({ objectStore }: LakeOptions): string | undefined =>
  SECRET_TYPES[/^(\w+):\/\//.exec(objectStore)?.[1] ?? ''];

/** A file catalog takes one writer at a time. */
export const hasFileCatalog = (lake: LakeOptions): boolean => !isPostgres(lake);

/** SQLite fails any commit that another has overtaken, so it misses no conflict. */
export const missesConflicts = (lake: LakeOptions | undefined): boolean => lake !== undefined && !isSqlite(lake);

const catalogParameters = ({ metadataStore }: LakeOptions): Map<string, string> =>
  new Map([['connect_timeout', CONNECT_TIMEOUT_SECONDS], ...connectionParameters(metadataStore)]);

export function lakeSecrets(lake: LakeOptions): string[] {
  const password = isPostgres(lake) ? connectionParameters(lake.metadataStore).get('password') : undefined;
  return [password, lake.s3.accessKey, lake.s3.secretKey].filter((secret): secret is string => Boolean(secret));
}

/** Absent for a file catalog. */
export const catalogClientOf = (lake: LakeOptions): CatalogClient | undefined =>
  isPostgres(lake)
    ? new CatalogClient(catalogParameters(lake), secretRedactor(lakeSecrets(lake)), lake.catalogSchema)
    : undefined;

function optionList(options: Iterable<readonly [string, string | boolean | undefined]>): string {
  const given = [...options].filter(([, value]) => value !== undefined);
  return given
    .map(([name, value]) => `${quoteName(name)} ${typeof value === 'string' ? quoteText(value) : value}`)
    .join(', ');
}

/** Scoped to the lake, so that it opens no other bucket. */
export function s3SecretSql(lake: LakeOptions): string {
  const { s3, objectStore } = lake;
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
  const options = { type: secretTypeOf(lake), ...credentials, ...place, use_ssl: useSsl, scope: objectStore };
  return `CREATE OR REPLACE SECRET ${FILES_SECRET} (${optionList(Object.entries(options))})`;
}

function checkKeys(lake: LakeOptions): void {
  const { s3 } = lake;
  const type = secretTypeOf(lake);
  const hasKeys = Boolean(s3.accessKey && s3.secretKey) || s3.provider === 'credential_chain';
  const refusal = (text: string): PgError => new PgError('config_file_error', text);
  if (!type && isRemote(lake) && hasKeys)
    throw refusal('ducklake.object_store can be given keys only if it is an s3://, gs:// or r2:// URL');
  if (type === 'gcs' && !hasKeys)
    throw refusal('a gs:// lake needs an HMAC key in ducklake.s3_access_key and ducklake.s3_secret_key');
  if (type === 'r2' && !(hasKeys && s3.endpoint))
    throw refusal(
      'an r2:// lake needs ducklake.s3_access_key, s3_secret_key and s3_endpoint (ACCOUNT_ID.r2.cloudflarestorage.com)',
    );
}

async function prepareFiles(connection: DuckDBConnection, lake: LakeOptions): Promise<void> {
  // A folder cannot be made once the sandbox has closed.
  if (!isRemote(lake)) fs.mkdirSync(lake.objectStore, { recursive: true, mode: 0o700 });
  checkKeys(lake);
  if (secretTypeOf(lake)) await connection.run(s3SecretSql(lake));
}

/** Otherwise DuckDB opens as many as it likes. The operator's other sources keep their own settings. */
export async function limitCatalogConnections(connection: DuckDBConnection, isLimited: boolean): Promise<void> {
  await connection.run(`
    FROM system.main.postgres_configure_pool(catalog_name = '${METADATA}', max_connections = ${CATALOG_CONNECTIONS},
      acquire_mode = '${isLimited ? 'wait' : 'force'}', wait_timeout_millis = ${POOL_WAIT_MS})`);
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

/** With `mayHaveMoved`, the files need not be where the catalog says. */
export async function attachLake(
  connection: DuckDBConnection,
  lake: LakeOptions,
  readOnly: boolean,
  mayHaveMoved: boolean,
): Promise<void> {
  await prepareFiles(connection, lake);
  const address = await prepareCatalog(connection, lake);
  const options = optionList([
    ['data_path', lake.objectStore],
    ['override_data_path', mayHaveMoved],
    ['create_if_not_exists', lake.main && !readOnly ? mayHaveMoved : undefined],
    ['meta_secret', isPostgres(lake) ? 'lake_catalog' : undefined],
    // Otherwise DuckDB would read the definitions of every other lake's catalog too.
    ['meta_schema', isPostgres(lake) ? (lake.catalogSchema ?? 'public') : undefined],
    ['metadata_schema', lake.catalogSchema],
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
  if (isPostgres(lake)) await limitCatalogConnections(connection, true);
}

/** Attaching does not touch the files, so a missing bucket or a wrong key would show only at the first write. */
export async function probeFiles(connection: DuckDBConnection, lake: LakeOptions): Promise<void> {
  if (isRemote(lake))
    await connection.run(`FROM glob(${quoteText(`${lake.objectStore.replace(/\/$/, '')}/duckgres-probe*`)})`);
  if (lake.isCopy) await refuseOutsideFiles(connection);
  await recordLocation(connection, lake);
}
