import type { Connection, Database } from '../../engine/api.js';

/** A transaction's second connection, opened on first use. It is outside the transaction, so it outlasts a rollback and sees every commit. */
export class SideConnection {
  readonly #database: Database;
  #connection: Connection | undefined;

  constructor(database: Database) {
    this.#database = database;
  }

  async get(): Promise<Connection> {
    this.#connection ??= await this.#database.connect();
    return this.#connection;
  }

  /** Its temporary tables go with it. */
  close(): void {
    this.#connection?.close().catch(() => {});
    this.#connection = undefined;
  }
}
