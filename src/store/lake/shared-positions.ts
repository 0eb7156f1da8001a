import type { Position } from '../../schema/model.js';

/**
 * Where the lake's sequences stand, by OID. They are kept outside the lake's tables, since a rollback gives no value
 * back. The methods block, because DuckDB cannot wait for a host function's promise.
 */
export interface SharedPositions {
  /** Gives nothing for a sequence that has never moved. */
  read(oid: number): Position | undefined;
  /** Moves a sequence in one atomic step. `move` is called again if another process was quicker. */
  update(oid: number, move: (position: Position | undefined) => Position): void;
  /** Resolves once all updates so far would survive a power cut. */
  saved(): Promise<void>;
}
