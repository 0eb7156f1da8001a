import { setTimeout as sleep } from 'node:timers/promises';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { PgError, toPgError } from '../pg/error.js';
import { type Database, PRIVATE_CATALOG } from './api.js';
import { type ConnectionHost, EngineConnection } from './connection.js';
import { readReport } from './error-report.js';
import { firstLine, fromEngine } from './errors.js';
import { type OnBehalf, scalarFunction, steadyErrorFunction, tableFunction } from './host-registry.js';
import { catalogClientOf, hasFileCatalog, lakeSecrets, missesConflicts, probeFiles } from './lake/attach.js';
import { FILE_CATALOG_MUTEX, FileCatalogLock } from './lake/catalog-lock.js';
import { CommitPriority } from './lake/commit-priority.js';
import { Credentials, hasExpiringCredentials } from './lake/credentials.js';
import { OpenFileCatalog } from './lake/file-catalog.js';
import { CatalogTables } from './lake/metadata.js';
import { lakeVersionReader } from './lake/version.js';
import type { DatabaseHost, DatabaseOptions } from './options.js';
import { type Redact, secretRedactor, withoutConstantsOf, withoutCredentials } from './redaction.js';
import { readS3Secrets, type S3Secret } from './s3/secrets.js';
import { Guard } from './sandbox/guard.js';
import { attachAll, defaultCatalogOf, firstDatabase, instanceSettings, loadExtensions, lockDown } from './setup.js';
import { chunkFunction } from './vectors/chunk-source.js';

/** Lets the client that took the last spare connection run its first query undisturbed. */
const SPARE_DELAY_MS = 3;
const CATALOG_PROBE_MS = 400;

/** An operator's statement may hold secrets, so its error names only its place. */
async function runInitSql(
  connection: DuckDBConnection,
  statements: readonly string[],
  host: DatabaseHost,
  redact: Redact,
): Promise<void> {
  for (const [index, sql] of statements.entries()) {
    await connection.run(sql).catch((error: unknown) => {
      const { kind, message } = readReport(toPgError(error).message);
      const reason = firstLine(redact(withoutConstantsOf(sql, message)));
      host.warn(`init_sql statement ${index + 1} failed: ${kind} Error: ${reason}`);
      throw new PgError('config_file_error', `init_sql statement ${index + 1} failed; the server's log has the reason`);
    });
  }
}

export async function openDatabase(options: DatabaseOptions, host: DatabaseHost): Promise<Database> {
  const redact = secretRedactor(options.lake ? lakeSecrets(options.lake) : []);
  const withLakeMutex: Database['withLakeMutex'] = async (name, work) => {
    const release = await host.lockMutex(name);
    return work().finally(release);
  };
  const needsCatalogLock = options.lake !== undefined && hasFileCatalog(options.lake);
  const withWriteLock = (work: () => Promise<void>): Promise<void> =>
    needsCatalogLock ? withLakeMutex(FILE_CATALOG_MUTEX, work) : work();
  const instance = await DuckDBInstance.create(firstDatabase(options), instanceSettings(options));
  const owner = await instance.connect();
  let s3Secrets: readonly S3Secret[];
  try {
    await loadExtensions(owner, options, host);
    await attachAll(owner, options, withWriteLock);
    if (options.probeLake && options.lake) await probeFiles(owner, options.lake);
    await runInitSql(owner, options.initSql, host, redact);
    s3Secrets = await readS3Secrets(owner, options.initSql);
    await lockDown(owner, options);
  } catch (error) {
    throw fromEngine(error, (text) => redact(withoutCredentials(text)));
  }
  owner.registerTableFunction(chunkFunction());
  owner.registerScalarFunction(steadyErrorFunction());

  const catalogClient = options.lake && catalogClientOf(options.lake);
  const fileCatalog =
    options.lake && needsCatalogLock ? await OpenFileCatalog.open(await instance.connect(), options.lake) : undefined;
  const lakeVersion = lakeVersionReader(
    catalogClient ?? owner,
    redact,
    () => fileCatalog?.changeMark(),
    host.seeCluster,
  );
  const lakeMetadata = options.lake && new CatalogTables(instance, options.lake, redact, withWriteLock);
  const defaultCatalog = defaultCatalogOf(options);
  const connections = new Map<number, EngineConnection>();
  const credentials = hasExpiringCredentials(options.lake)
    ? new Credentials(await instance.connect(), options.lake, host.warn)
    : undefined;
  const connectionHost: ConnectionHost = {
    credentials,
    redact,
    commitOrder:
      options.lake &&
      ((idleTime) =>
        needsCatalogLock
          ? new FileCatalogLock(host.lockMutex, idleTime)
          : new CommitPriority(host.lateCommits, idleTime)),
    fail: host.fail,
    s3Secrets,
    guard: new Guard(options),
    lakeMetadata,
    catalogAnswers:
      catalogClient && (() => Promise.race([lakeVersion().then(Boolean, () => false), sleep(CATALOG_PROBE_MS, false)])),
    lakeMissesConflicts: missesConflicts(options.lake),
    tempDirectory: options.tempDirectory,
    closed: (id) => connections.delete(id),
  };

  async function openConnection(): Promise<EngineConnection> {
    const native = await instance.connect();
    const connection = new EngineConnection(native, connectionHost);
    connections.set(connection.id, connection);
    try {
      await connection.calls.make(() => native.run(`SET errors_as_json = true; USE ${defaultCatalog}.main`));
    } catch (error) {
      await connection.close();
      throw error;
    }
    return connection;
  }

  /** Opened ahead, so that a login does not wait for it. */
  let spare: Promise<EngineConnection | undefined> | undefined;
  /** Only SQL that a user wrote can have a key that is no connection's. */
  const idOfCaller = (key: string): number => {
    const id = Number.parseInt(key, 10);
    return connections.get(id)?.callerKey === key ? id : -1;
  };
  const closeHooks: (() => Promise<void>)[] = [];
  return {
    defaultCatalog,
    lakeVersion,
    lakeMetadata,
    catalogClient,
    withLakeMutex,
    beforeClose: (work) => closeHooks.push(work),
    readOnly: options.readOnly,
    lake: options.lake,
    tempDirectory: options.tempDirectory,
    register(functions, tables, contextOf) {
      const onBehalf: OnBehalf<ReturnType<typeof contextOf>> = (caller, work) => {
        const id = typeof caller === 'number' ? caller : idOfCaller(caller);
        try {
          work(contextOf(id));
        } catch (error) {
          const calls = connections.get(id)?.calls;
          if (calls) calls.hostError ??= toPgError(error);
          throw error;
        }
      };
      for (const definition of functions) owner.registerScalarFunction(scalarFunction(definition, onBehalf));
      for (const definition of tables) owner.registerTableFunction(tableFunction(definition, onBehalf));
    },
    async connect() {
      const ready = spare;
      spare = sleep(SPARE_DELAY_MS)
        .then(openConnection)
        .catch(() => undefined);
      return (await ready) ?? openConnection();
    },
    async close() {
      for (const work of closeHooks) await work();
      await spare;
      await Promise.all([...connections.values()].map((connection) => connection.close()));
      if (options.file && !options.readOnly) await owner.run(`FORCE CHECKPOINT ${PRIVATE_CATALOG}`);
      await credentials?.close();
      catalogClient?.close();
      owner.closeSync();
      fileCatalog?.close();
      instance.closeSync();
    },
  };
}
