import { type Connection, PRIVATE_CATALOG } from '../../engine/api.js';
import { startOf, valueAfter } from '../../schema/counters.js';
import type { Counters, Position, Sequence } from '../../schema/model.js';
import { hiddenTable } from '../../schema/records.js';

/** What is saved runs this far ahead, so that most values need no write. A crash skips them, as in PostgreSQL. */
const SAVED_AHEAD = 32n;
const TABLE = hiddenTable(PRIVATE_CATALOG, 'counters');

export const CREATE_COUNTERS_SQL = `CREATE TABLE ${TABLE} (oid UINTEGER, last BIGINT, called BOOLEAN)`;

/** Counts in memory, and saves on a connection of its own. */
export class PrivateCounters implements Counters {
  readonly #positions = new Map<number, Position>();
  /** How many more values each sequence may give before it must be saved again. */
  readonly #credit = new Map<number, bigint>();
  readonly #unsaved = new Map<number, Position | undefined>();
  #connection: Connection | undefined;
  #saving: Promise<void> = Promise.resolve();

  /** Without this call, nothing is saved. */
  async load(connection: Connection): Promise<void> {
    this.#connection = connection;
    for (const [oid, last, called] of await connection.rows(`SELECT oid, last, called FROM ${TABLE}`)) {
      this.#positions.set(Number(oid), { last: BigInt(String(last)), called: called === true });
    }
  }

  get highestOid(): number {
    return [...this.#positions.keys()].reduce((highest, oid) => Math.max(highest, oid), 0);
  }

  position(sequence: Sequence): Position {
    return this.#positions.get(sequence.oid) ?? startOf(sequence);
  }

  *take(sequence: Sequence, count: number): Iterator<bigint, void> {
    for (let taken = 0; taken < count; taken++) yield this.#next(sequence);
  }

  #next(sequence: Sequence): bigint {
    const { oid, increment, min, max } = sequence;
    const value = valueAfter(sequence, this.position(sequence));
    this.#positions.set(oid, { last: value, called: true });
    const credit = this.#credit.get(oid) ?? 0n;
    const ahead = value + SAVED_AHEAD * increment;
    const hasRoom = ahead <= max && ahead >= min;
    if (credit === 0n) this.#save(oid, { last: hasRoom ? ahead : value, called: true });
    this.#credit.set(oid, credit > 0n ? credit - 1n : hasRoom ? SAVED_AHEAD : 0n);
    return value;
  }

  set({ oid }: Sequence, position: Position): void {
    this.#positions.set(oid, position);
    this.#credit.delete(oid);
    this.#save(oid, position);
  }

  keep(sequence: Sequence): void {
    this.set(sequence, this.position(sequence));
  }

  saved(): Promise<void> {
    if (this.#unsaved.size > 0) this.#saving = this.#saving.catch(() => {}).then(() => this.#write());
    return this.#saving;
  }

  /** Saves the true positions, so that a restart skips nothing, and forgets the sequences that are gone. */
  async close(exists: (oid: number) => boolean): Promise<void> {
    for (const [oid, position] of this.#positions) this.#unsaved.set(oid, exists(oid) ? position : undefined);
    await this.saved();
  }

  #save(oid: number, position: Position): void {
    // A failure reaches the next writer, who tries again.
    if (this.#unsaved.size === 0) setImmediate(() => this.saved().catch(() => {}));
    this.#unsaved.set(oid, position);
  }

  async #write(): Promise<void> {
    const batch = [...this.#unsaved];
    const connection = this.#connection;
    this.#unsaved.clear();
    if (!connection || batch.length === 0) return;
    const rows = batch.flatMap(([oid, position]) => (position ? `(${oid}, ${position.last}, ${position.called})` : []));
    const insert = rows.length > 0 ? `INSERT INTO ${TABLE} VALUES ${rows.join(', ')};` : '';
    try {
      await connection.run(
        `BEGIN; DELETE FROM ${TABLE} WHERE oid IN (${batch.map(([oid]) => oid).join(', ')}); ${insert} COMMIT`,
      );
    } catch (error) {
      await connection.rollback();
      for (const [oid, position] of batch) if (!this.#unsaved.has(oid)) this.#unsaved.set(oid, position);
      throw error;
    }
  }
}
