import type { DuckDBConnection } from '@duckdb/node-api';
import { PgError } from '../../pg/error.js';
import { PRIVATE_CATALOG } from '../api.js';
import { isFailure } from '../errors.js';
import type { LakeOptions } from '../options.js';
import { FILES_SECRET, s3SecretSql, secretTypeOf } from './attach.js';

/** AWS publishes new credentials at least five minutes before the old ones expire. */
const RENEW_MS = 2 * 60_000;
const KEY_IN_USE = `SELECT regexp_extract(secret_string, ';key_id=[^;]*') FROM duckdb_secrets() WHERE name = '${FILES_SECRET}'`;

export const hasExpiringCredentials = (lake: LakeOptions | undefined): lake is LakeOptions =>
  lake?.s3.provider === 'credential_chain' && secretTypeOf(lake) !== undefined;

/** Keeps the chain's credentials fresh. DuckDB's own `REFRESH auto` sets in for neither a lake's reads nor its writes. */
export class Credentials {
  readonly #connection: DuckDBConnection;
  readonly #lake: LakeOptions;
  readonly #warn: (message: string) => void;
  readonly #timer = setInterval(() => this.#renew(), RENEW_MS).unref();
  #renewal: Promise<void> = Promise.resolve();
  /** Counts the changes of credentials. */
  generation = 0;

  /** `connection` is for this alone. */
  constructor(connection: DuckDBConnection, lake: LakeOptions, warn: (message: string) => void) {
    this.#connection = connection;
    this.#lake = lake;
    this.#warn = warn;
  }

  /** If S3 rejected the credentials of `generation` and there are newer ones, the error asks for another try. */
  async reconsider(error: PgError, generation: number): Promise<PgError> {
    if (!isFailure(error, 'credentialsRejected')) return error;
    await this.#renew();
    if (this.generation === generation) return error;
    return new PgError('serialization_failure', "the lake's S3 credentials expired during the transaction", {
      hint: 'They have been renewed: run the transaction again.',
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#renewal;
    this.#connection.closeSync();
  }

  #renew(): Promise<void> {
    // The chain's own error could quote what it found.
    const warn = (): void => this.#warn("could not renew the lake's S3 credentials; the old ones stay in use");
    this.#renewal = this.#renewal.then(() => this.#fetch()).catch(warn);
    return this.#renewal;
  }

  async #fetch(): Promise<void> {
    const before = await this.#keyInUse();
    await this.#connection.run(s3SecretSql(this.#lake));
    if ((await this.#keyInUse()) !== before) this.generation++;
  }

  async #keyInUse(): Promise<string> {
    return String((await this.#connection.runAndReadAll(`USE ${PRIVATE_CATALOG}; ${KEY_IN_USE}`)).value(0, 0));
  }
}
