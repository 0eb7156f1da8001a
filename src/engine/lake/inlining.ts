/**
 * DuckLake keeps a small delete in its catalog, and then misses its conflict with a large delete or with upkeep: both
 * commit, and deleted rows come back. So statements that remove rows write files, and only inserts are inlined.
 */

import type { LakeOptions } from '../options.js';
import { isSqlite } from './attach.js';

export const INLINING_SETTING = 'ducklake_default_data_inlining_row_limit';

/** A false match costs only a small file. */
const REMOVES_ROWS = /(?<!['"])\b(update|delete|merge|truncate)\b/i;

/** SQLite fails any commit that another has overtaken, so it misses no conflict. */
export const missesConflicts = (lake: LakeOptions | undefined): boolean => lake !== undefined && !isSqlite(lake);

/** Gives what one connection must call before each statement. */
export function inliningSwitch(run: (sql: string) => Promise<unknown>): (sql: string) => Promise<void> {
  let isOff = false;
  return async (sql) => {
    if (REMOVES_ROWS.test(sql) === isOff) return;
    await run(isOff ? `RESET SESSION ${INLINING_SETTING}` : `SET SESSION ${INLINING_SETTING} = 0`);
    isOff = !isOff;
  };
}
