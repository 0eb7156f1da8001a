/** Positions for a lake with a PostgreSQL catalog: a table beside DuckLake's own, so that a dump of the catalog has them. */

import { BlockingCatalogClient } from '../../engine/lake/blocking-client.js';
import type { LakeOptions } from '../../engine/options.js';
import { PgError } from '../../pg/error.js';
import type { Position } from '../../schema/model.js';
import type { SharedPositions } from './shared-positions.js';

/** Two CREATE TABLE IF NOT EXISTS at once would clash without the lock. */
const CREATE = `
  LOCK ducklake_metadata IN SHARE UPDATE EXCLUSIVE MODE;
  CREATE TABLE IF NOT EXISTS duckgres_sequences (oid bigint PRIMARY KEY, last bigint NOT NULL, called boolean NOT NULL)`;
const READ = 'SELECT last, called FROM duckgres_sequences WHERE oid = $1';
const INSERT = 'INSERT INTO duckgres_sequences VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING oid';
const SWAP = `
  UPDATE duckgres_sequences SET last = $2, called = $3
  WHERE oid = $1 AND last = $4 AND called = $5 RETURNING oid`;

export class CatalogPositions implements SharedPositions {
  readonly #catalog: BlockingCatalogClient;
  /** Where this process left each sequence. It is usually still there, which saves reading it. */
  readonly #left = new Map<number, Position>();
  #hasTable = false;

  constructor(lake: LakeOptions) {
    this.#catalog = new BlockingCatalogClient(lake);
  }

  read(oid: number): Position | undefined {
    try {
      const [[last, called] = []] = this.#catalog.query(READ, [oid]);
      this.#hasTable = true;
      return last ? { last: BigInt(last), called: called === 't' } : undefined;
    } catch (error) {
      if (error instanceof PgError && error.condition === 'undefined_table') return undefined;
      throw error;
    }
  }

  update(oid: number, move: (position: Position | undefined) => Position): void {
    const left = this.#left.get(oid);
    this.#left.delete(oid);
    try {
      if (left && this.#swap(oid, left, move(left))) return;
    } catch (error) {
      // Another process may have set the sequence back since.
      if (!(error instanceof PgError) || error.condition !== 'sequence_generator_limit_exceeded') throw error;
    }
    for (;;) {
      const old = this.read(oid);
      if (!this.#hasTable) this.#catalog.query(CREATE);
      if (this.#swap(oid, old, move(old))) return;
    }
  }

  /** Each update has committed already. */
  async saved(): Promise<void> {}

  #swap(oid: number, old: Position | undefined, position: Position): boolean {
    const values = [oid, position.last, position.called];
    const rows = old
      ? this.#catalog.query(SWAP, [...values, old.last, old.called])
      : this.#catalog.query(INSERT, values);
    if (rows.length > 0) this.#left.set(oid, position);
    return rows.length > 0;
  }
}
