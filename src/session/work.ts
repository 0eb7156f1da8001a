import type { Plan } from '../translate/plan.js';
import type { Chunk } from '../types/chunk.js';
import type { TypedValue } from '../types/sql-type.js';
import type { RowBuffer } from './rows/row-buffer.js';

/** A plan with its parameters. */
export interface Work {
  readonly plan: Plan;
  readonly parameters: readonly TypedValue[];
  /** False for a statement in DuckDB's dialect, of which little is known. */
  readonly translated: boolean;
}

export interface Result {
  /** The command tag without its count; empty for an empty query. */
  readonly command: string;
  /** Absent when the rows that are sent are what counts. */
  readonly rowCount?: number;
  readonly rows?: RowBuffer;
  /** The start of what a write returned, to compare with a second run. */
  readonly firstChunk?: Chunk;
}

/** Of a statement that has run to its end. */
export function countOf({ rowCount, rows }: Result): number | undefined {
  return rowCount ?? rows?.rowCount;
}
