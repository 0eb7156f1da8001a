import type { Schema } from '../schema/model.js';
import type { Plan } from '../translate/plan.js';
import type { ResultColumn, TypedValue } from '../types/sql-type.js';
import type { RowBuffer } from './rows/row-buffer.js';

/** A plan with its parameters. */
export interface Work {
  readonly plan: Plan;
  readonly parameters: readonly TypedValue[];
  /** False for a statement in DuckDB's dialect, of which little is known. */
  readonly translated: boolean;
  /** What the plan was made for. Absent if it will do for any schema. */
  readonly schema?: Schema;
}

export interface Result {
  /** The command tag without its count; empty for an empty query. */
  readonly command: string;
  /** Absent when the rows that are sent are what counts. */
  readonly rowCount?: number;
  readonly rows?: RowBuffer;
  /** Those of the plan that ran, which may have been made after a wait. */
  readonly columns?: readonly ResultColumn[];
}

/** Of a statement that has run to its end. */
export function countOf({ rowCount, rows }: Result): number | undefined {
  return rowCount ?? rows?.rowCount;
}
