import { typeLength } from './modifiers.js';
import type { SqlType } from './sql-type.js';

/** What PostgreSQL's planner takes a value of no fixed length to need. */
const TYPICAL_BYTES = 32;

/** The bytes in a row of such columns, for an estimate. */
export const nominalWidth = (columns: readonly { readonly type: SqlType }[]): number =>
  columns.reduce((sum, { type }) => sum + (typeLength(type) > 0 ? typeLength(type) : TYPICAL_BYTES), 0);
