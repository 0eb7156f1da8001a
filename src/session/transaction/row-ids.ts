import type { Connection } from '../../engine/api.js';
import type { Relation } from '../../schema/model.js';
import { BULK_ROWS } from '../../store/locks/requests.js';
import { storeOf } from '../../store/stores.js';

/** For each table, an id above those of its kept rows and below those of any later rows. They hold for one transaction of DuckDB's. */
export class RowIds {
  #bounds = new Map<number, bigint>();
  /** The tables in which the next row's id may be above the bound. */
  readonly #withGaps = new Set<number>();

  /** Gives nothing where it is not known, or where the store's ids do not rise. */
  bound(table: Relation, hasKeptRows: boolean): bigint | undefined {
    return hasKeptRows ? this.#bounds.get(table.oid) : storeOf(table).ownRows(table)?.firstId;
  }

  /** A table has just been given `count` rows in a new transaction. */
  start(table: Relation, count: number): void {
    const firstId = storeOf(table).ownRows(table)?.firstId;
    if (firstId !== undefined) this.#bounds.set(table.oid, firstId + BigInt(count));
  }

  /** `count` rows have been read: those from the bound `from` on, or else all the transaction's. */
  async advance(connection: Connection, table: Relation, from: bigint | undefined, count: number): Promise<void> {
    const least = from ?? storeOf(table).ownRows(table)?.firstId;
    this.#bounds.delete(table.oid);
    if (from !== undefined && count <= BULK_ROWS && !this.#withGaps.has(table.oid)) {
      this.#bounds.set(table.oid, from + BigInt(count));
    } else if (least !== undefined && (from !== undefined || count > BULK_ROWS)) {
      const sql = `SELECT (max(rowid) + 1)::VARCHAR FROM ${table.sql} WHERE rowid >= ${least}`;
      const [[next] = []] = await connection.rows(sql);
      this.#bounds.set(table.oid, next ? BigInt(String(next)) : least);
      this.#withGaps.add(table.oid);
    }
  }

  forget({ oid }: Relation): void {
    this.#bounds.delete(oid);
  }

  copy(): RowIds {
    const copy = new RowIds();
    copy.#bounds = new Map(this.#bounds);
    return copy;
  }

  /** The rows that came to `tables` after `earlier` have been deleted. */
  returnTo(earlier: RowIds, tables: readonly Relation[]): void {
    this.#bounds = new Map(earlier.#bounds);
    for (const { oid } of tables) this.#withGaps.add(oid);
  }
}
