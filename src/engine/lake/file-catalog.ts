import fs from 'node:fs';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { LakeOptions } from '../options.js';
import { METADATA } from './version.js';

/** The two copies of the header of SQLite's WAL index, which every commit changes. */
const HEADER_BYTES = 96;

/**
 * Keeps a SQLite catalog open. DuckDB opens it anew for each transaction, and the last to close it would checkpoint it
 * and delete its WAL index each time.
 */
export class OpenFileCatalog {
  readonly #connection: DuckDBConnection;
  readonly #walIndex: number | undefined;

  private constructor(connection: DuckDBConnection, walIndex: string) {
    this.#connection = connection;
    this.#walIndex = fs.existsSync(walIndex) ? fs.openSync(walIndex, 'r') : undefined;
  }

  /** `connection` is for this alone. The query is only prepared: running it would keep a snapshot, and the WAL would grow for ever. */
  static async open(connection: DuckDBConnection, { metadataStore }: LakeOptions): Promise<OpenFileCatalog> {
    await connection.run(
      `BEGIN; DESCRIBE FROM system.main.sqlite_query('${METADATA}', 'SELECT snapshot_id FROM ducklake_snapshot')`,
    );
    return new OpenFileCatalog(connection, `${fs.realpathSync(metadataStore.replace(/^sqlite:/, ''))}-shm`);
  }

  /** While this stays the same, nobody has committed. Gives nothing where it cannot tell. */
  changeMark(): string | undefined {
    if (this.#walIndex === undefined) return undefined;
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    return fs.readSync(this.#walIndex, header, 0, HEADER_BYTES, 0) === HEADER_BYTES
      ? header.toString('latin1')
      : undefined;
  }

  /** Call it last: closing a file drops all of the process's locks on it, SQLite's included. */
  close(): void {
    this.#connection.closeSync();
    if (this.#walIndex !== undefined) fs.closeSync(this.#walIndex);
  }
}
