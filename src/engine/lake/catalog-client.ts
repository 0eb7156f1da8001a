/** The server's own connections to a lake's PostgreSQL catalog. They bypass DuckDB, and so every lake transaction. */

import pg, { type ClientConfig } from 'pg';
import { PgError } from '../../pg/error.js';
import { isCondition, SQLSTATE } from '../../pg/sqlstate.js';
import type { Redact } from '../redaction.js';
import { clientConfigs } from './client-config.js';

/** Each value in PostgreSQL's text format. */
export type CatalogRow = readonly (string | null)[];
export type CatalogParameter = string | number | bigint | boolean | null | readonly (string | number | bigint)[];

/** A catalog that takes longer over a short query counts as unreachable. */
const ANSWER_LIMIT_MS = 30_000;
const AS_TEXT = { getTypeParser: () => String };

/** A connection that was refused or ended is 08006, whatever the catalog calls it: the client's own session is sound. */
function catalogError(error: unknown, redact: Redact): PgError {
  if (error instanceof PgError) return error;
  const reason = redact(error instanceof Error ? error.message || error.name : String(error));
  const isStatementError = error instanceof pg.DatabaseError && !/^(?:08|28|3D|53300|57P)/.test(error.code ?? '08');
  const [condition] = Object.entries(SQLSTATE).find(([, code]) => isStatementError && code === error.code) ?? [];
  return condition && isCondition(condition)
    ? new PgError(condition, `in the lake's catalog: ${reason}`)
    : new PgError('connection_failure', `the connection to the lake's catalog failed: ${reason}`);
}

export class CatalogConnection {
  readonly #client: pg.Client;
  readonly #redact: Redact;
  readonly #statementNames = new Map<string, string>();
  #last: Promise<unknown> = Promise.resolve();
  /** Resolves once the connection is gone, and with it the locks that it held. */
  readonly closed: Promise<void>;
  isOpen = true;

  constructor(client: pg.Client, redact: Redact) {
    this.#client = client;
    this.#redact = redact;
    this.closed = new Promise((resolve) => {
      const end = (): void => {
        this.close();
        resolve();
      };
      client.on('error', end).on('end', end);
    });
  }

  /**
   * Queries run in the order given. One with `parameters` stays prepared, so its text must not vary. One without may
   * be several statements, and gives the last one's rows. A `limitMs` of 0 waits for ever, as for a lock.
   */
  query(sql: string, parameters?: readonly CatalogParameter[], limitMs = ANSWER_LIMIT_MS): Promise<CatalogRow[]> {
    const result = this.#last.then(() => this.#run(sql, parameters, limitMs));
    this.#last = result.catch(() => {});
    return result;
  }

  onNotification(listener: (channel: string, payload: string) => void): void {
    this.#client.on('notification', ({ channel, payload = '' }) => listener(channel, payload));
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#client.end().catch(() => {});
  }

  async #run(
    text: string,
    parameters: readonly CatalogParameter[] | undefined,
    limitMs: number,
  ): Promise<CatalogRow[]> {
    const timer = limitMs > 0 ? setTimeout(() => this.close(), limitMs) : undefined;
    try {
      const name = parameters && this.#nameOf(text);
      const values = parameters && [...parameters];
      const results = await this.#client.query({ text, name, values, rowMode: 'array', types: AS_TEXT });
      return [results].flat().at(-1)?.rows ?? [];
    } catch (thrown) {
      const error = catalogError(thrown, this.#redact);
      if (error.condition === 'connection_failure') this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #nameOf(sql: string): string {
    const name = this.#statementNames.get(sql) ?? `duckgres_${this.#statementNames.size}`;
    this.#statementNames.set(sql, name);
    return name;
  }
}

/** Everything here fails with a PgError: 08006 if the catalog cannot be reached, or else with the catalog's own SQLSTATE. */
export class CatalogClient {
  readonly #parameters: ReadonlyMap<string, string>;
  readonly #redact: Redact;
  readonly #schema: string | undefined;
  #shared: Promise<CatalogConnection> | undefined;

  /** With `schema`, names are looked for only there. */
  constructor(parameters: ReadonlyMap<string, string>, redact: Redact, schema?: string) {
    this.#schema = schema;
    this.#parameters = parameters;
    this.#redact = redact;
    // The client library takes this from nowhere else.
    if (parameters.has('passfile')) process.env.PGPASSFILE = parameters.get('passfile');
  }

  /** For short work that waits for nothing, on the connection that all of this process shares. It commits at once. */
  async query(sql: string, parameters?: readonly CatalogParameter[]): Promise<CatalogRow[]> {
    this.#shared ??= this.#connectShared();
    return (await this.#shared).query(sql, parameters);
  }

  /** A connection of the caller's own, which it must close. */
  async connect(): Promise<CatalogConnection> {
    const hosts = clientConfigs(this.#parameters);
    let failure: unknown;
    for (const choices of hosts) {
      try {
        const connection = await this.#connectTo(choices);
        if (hosts.length === 1 || (await connection.query('SELECT pg_is_in_recovery()'))[0]?.[0] === 'f')
          return connection;
        connection.close();
        failure = 'the server is a standby';
      } catch (error) {
        failure = error;
      }
    }
    throw catalogError(failure, this.#redact);
  }

  close(): void {
    this.#shared?.then((connection) => connection.close()).catch(() => {});
  }

  #connectShared(): Promise<CatalogConnection> {
    const connecting = this.connect();
    const forget = (): void => {
      this.#shared = undefined;
    };
    connecting.then(({ closed }) => closed).then(forget, forget);
    return connecting;
  }

  async #connectTo(choices: readonly ClientConfig[]): Promise<CatalogConnection> {
    let failure: unknown;
    for (const config of choices) {
      const client = new pg.Client(config);
      const connection = new CatalogConnection(client, this.#redact);
      try {
        await client.connect();
        if (this.#schema) await connection.query(`SET search_path = ${pg.escapeIdentifier(this.#schema)}`);
        return connection;
      } catch (error) {
        connection.close();
        // The server's own reason says more than a later refusal of the other TLS choice.
        if (!(failure instanceof pg.DatabaseError)) failure = error;
      }
    }
    throw failure;
  }
}
