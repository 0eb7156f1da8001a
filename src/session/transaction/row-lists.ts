/** Rows that are kept outside DuckDB's transaction. */

import type { RawChunk } from '../../engine/raw-rows.js';
import type { SideConnection } from './side-connection.js';

/** Of all a transaction's lists together. A chunk has up to 2,048 rows. */
const CHUNKS_IN_MEMORY = 48;

/** The room that one transaction's lists share. */
export class RowLists {
  readonly side: SideConnection;
  readonly all = new Set<RowList>();
  chunksInMemory = 0;
  #made = 0;

  constructor(side: SideConnection) {
    this.side = side;
  }

  create(): RowList {
    const list = new RowList(this, `kept_${++this.#made}`);
    this.all.add(list);
    return list;
  }
}

/** The last few chunks are in memory. The others are in a temporary table of the side connection, which DuckDB spills to disk. */
export class RowList {
  readonly #lists: RowLists;
  readonly #table: string;
  #chunks: RawChunk[] = [];
  #hasTable = false;
  /** As `RawChunk` has it; empty until there is a row. */
  columnsSql = '';
  length = 0;

  constructor(lists: RowLists, table: string) {
    this.#lists = lists;
    this.#table = table;
  }

  async append(chunks: AsyncIterable<RawChunk>): Promise<void> {
    for await (const chunk of chunks) {
      this.columnsSql = chunk.columnsSql;
      this.#chunks.push(chunk);
      this.length += chunk.rowCount;
      if (++this.#lists.chunksInMemory > CHUNKS_IN_MEMORY) await this.#spill();
    }
  }

  /** `length` is one that it had after an append. */
  async truncate(length: number): Promise<void> {
    while (this.length > length && this.#chunks.length > 0) {
      this.length -= this.#chunks.pop()?.rowCount ?? 0;
      this.#lists.chunksInMemory--;
    }
    if (this.length <= length) return;
    const last = `SELECT rowid FROM temp.main.${this.#table} ORDER BY rowid DESC LIMIT ${this.length - length}`;
    await (await this.#lists.side.get()).run(`DELETE FROM temp.main.${this.#table} WHERE rowid IN (${last})`);
    this.length = length;
  }

  async *read(): AsyncIterable<RawChunk> {
    if (this.#hasTable) yield* (await this.#lists.side.get()).raw.scan(`FROM temp.main.${this.#table}`, false);
    yield* this.#chunks;
  }

  async drop(): Promise<void> {
    this.#lists.all.delete(this);
    this.#lists.chunksInMemory -= this.#chunks.splice(0).length;
    if (this.#hasTable) await (await this.#lists.side.get()).run(`DROP TABLE temp.main.${this.#table}`);
  }

  async #spill(): Promise<void> {
    const connection = await this.#lists.side.get();
    if (!this.#hasTable) await connection.run(`CREATE TEMP TABLE ${this.#table} (${this.columnsSql})`);
    this.#hasTable = true;
    await connection.raw.append(this.#table, this.#chunks);
    this.#lists.chunksInMemory -= this.#chunks.length;
    this.#chunks = [];
  }
}
