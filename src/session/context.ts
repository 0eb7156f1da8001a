import type { Connection } from '../engine/api.js';
import type { Notice } from '../pg/error.js';
import type { Cluster } from '../schema/cluster.js';
import { SessionCluster } from '../schema/cluster-link.js';
import { withLatestRights } from '../schema/latest-rights.js';
import type { Schema } from '../schema/model.js';
import { Tracker } from '../schema/tracker.js';
import type { SchemaTracker } from '../schema/tracking.js';
import type { WaitOptions } from '../store/locks/service.js';
import type { CopyChannel, SessionView } from '../translate/plan.js';
import type { RoutineHost } from '../translate/routine-host.js';
import type { FormatSettings } from '../types/sql-type.js';
import { timeZoneNamed } from '../types/time-zone.js';
import { mayBeRestricted, usableSchemas } from './access.js';
import { currentTime } from './clock.js';
import type { Interrupts } from './interrupts.js';
import type { Login } from './login.js';
import { SpoolSpace } from './rows/spool.js';
import { SessionConnection } from './session-connection.js';
import { SessionLocks } from './session-locks.js';
import { MESSAGE_LEVELS } from './settings/definitions.js';
import type { EffectiveSettings } from './settings/effective.js';
import { Settings } from './settings/settings.js';
import type { Shared } from './shared.js';
import type { RecordedValues } from './transaction/recorded-values.js';
import type { SelectedRows } from './transaction/selected-rows.js';
import { Waits } from './waits.js';

/** How a session reaches its client outside a statement's result. */
export interface SessionClient {
  copy(): CopyChannel;
  notice(notice: Notice): void;
  /** A notification has come. */
  wake(): void;
}

export interface SessionParts {
  readonly login: Login;
  readonly settings: Settings;
  readonly interrupts: Interrupts;
  readonly client: SessionClient;
  readonly engine: Connection;
}

/** The schema, roles and settings that plans depend on. A plan stays valid while this is the same object. */
export interface Environment {
  readonly schema: Schema;
  readonly cluster: Cluster;
  readonly effective: EffectiveSettings;
}

/** DuckDB's settings, where they differ from its defaults. */
function engineSettings(effective: EffectiveSettings): Map<string, string> {
  const settings = new Map(effective.engineSettings);
  const zone = timeZoneNamed(effective.format.timeZone).engineName ?? 'UTC';
  if (zone !== 'UTC') settings.set('TimeZone', zone);
  return settings;
}

/** What a running statement can reach: the session's settings, schema, connection and client. */
export class Context implements SessionView {
  readonly user: string;
  readonly accounts: Login['accounts'];
  readonly cluster: SessionCluster;
  readonly database: string;
  readonly backendPid: number;
  readonly settings: Settings;
  readonly interrupts: Interrupts;
  readonly client: SessionClient;
  readonly connection: SessionConnection;
  readonly schemas: SchemaTracker;
  readonly spool: SpoolSpace;
  readonly waits: Waits;
  readonly locks: SessionLocks;
  readonly #login: Login;
  readonly #shared: Shared;
  #environment: Environment | undefined;
  /** A SECURITY DEFINER routine goes back and forth between two. */
  readonly #environments = new WeakMap<EffectiveSettings, Environment>();
  #usablePath: { readonly environment: Environment; readonly path: readonly string[] } | undefined;
  #schemaIsChecked = false;
  /** False while a statement runs that no schema could affect. */
  needsSchema = true;
  routines: RoutineHost | undefined;
  transactionTime = 0n;
  statementTime = 0n;
  /** These two are set while a statement runs that needs them. */
  recording: Pick<RecordedValues, 'value'> | undefined;
  selectedRows: SelectedRows | undefined;

  constructor(shared: Shared, { login, settings, interrupts, client, engine }: SessionParts) {
    this.#shared = shared;
    this.user = login.user;
    this.accounts = login.accounts;
    this.cluster = new SessionCluster(shared.cluster, login.databaseId);
    this.#login = login;
    this.database = login.database;
    this.backendPid = login.backendPid;
    this.settings = settings;
    this.interrupts = interrupts;
    this.client = client;
    this.connection = new SessionConnection(engine);
    this.schemas = new Tracker(shared.schemas, this.connection, interrupts);
    this.spool = new SpoolSpace(shared.database.tempDirectory, () => Number(settings.value('temp_file_limit')));
    this.waits = new Waits(interrupts);
    this.locks = new SessionLocks(shared.locks, login.backendPid);
  }

  get signal(): AbortSignal {
    return this.interrupts.signal;
  }

  get format(): FormatSettings {
    return this.settings.effective.format;
  }

  get searchPath(): readonly string[] {
    const { effective } = this.settings;
    const environment = this.#environment;
    if (!environment || !mayBeRestricted(this)) return effective.searchPath;
    if (environment.effective !== effective) return usableSchemas(this, effective.searchPath);
    if (this.#usablePath?.environment !== environment)
      this.#usablePath = { environment, path: usableSchemas(this, effective.searchPath) };
    return this.#usablePath.path;
  }

  get definer(): string | undefined {
    return this.settings.definer;
  }

  get latestSchema(): Schema {
    return this.#shared.schemas.latest;
  }

  get schema(): Schema {
    if (!this.#environment) throw new Error('the schema was asked for before any statement was planned');
    return this.#environment.schema;
  }

  /** Includes the time of `pg_sleep` calls that are still deferred: see `Waits`. */
  get clockTime(): bigint {
    return currentTime() + BigInt(Math.ceil(this.waits.sleepMilliseconds * 1000));
  }

  /** What ends a wait for a lock. */
  get lockWait(): WaitOptions {
    return { signal: this.interrupts.signal, timeout: Number(this.settings.value('lock_timeout')) };
  }

  setting(name: string): string | undefined {
    return this.settings.show(name);
  }

  defaultSetting(name: string, text: string): string {
    const trial = new Settings({ ...this.#login, parameters: {} }, false);
    trial.adoptRole(false, [`${name}=${text}`]);
    return `${trial.find(name)?.name ?? name}=${text}`;
  }

  notify(notice: Notice): void {
    const wanted = MESSAGE_LEVELS.indexOf(this.settings.value('client_min_messages'));
    const shown = notice.severity === 'INFO' || MESSAGE_LEVELS.indexOf(notice.severity.toLowerCase()) >= wanted;
    if (shown) this.client.notice(notice);
  }

  recorded(produce: () => bigint): bigint {
    return this.recording ? this.recording.value(produce) : produce();
  }

  /** Looks at the schema at most once a statement, since on a lake that costs a query. */
  async environment(): Promise<Environment> {
    const known = this.#environment;
    const schema = known && (this.#schemaIsChecked || !this.needsSchema) ? known.schema : await this.#currentSchema();
    const { effective } = this.settings;
    this.#schemaIsChecked ||= this.needsSchema;
    const cluster = this.cluster.current;
    if (known?.schema === schema && known.effective === effective && known.cluster === cluster) return known;
    const earlier = this.#environments.get(effective);
    const environment =
      earlier?.schema === schema && earlier.cluster === cluster ? earlier : { schema, cluster, effective };
    this.#environments.set(effective, environment);
    await this.connection.configure(engineSettings(effective));
    this.#environment = environment;
    return environment;
  }

  async #currentSchema(): Promise<Schema> {
    const schema = await this.schemas.current();
    return mayBeRestricted(this) ? withLatestRights(schema, this.schemas.base, this.latestSchema) : schema;
  }

  /** Whether this statement has looked at the schema yet. */
  get schemaIsChecked(): boolean {
    return this.#schemaIsChecked;
  }

  recheckSchema(): void {
    this.needsSchema = true;
    this.#schemaIsChecked = false;
  }
}
