/**
 * DuckLake keeps small writes in its catalog. It then misses a delete's conflicts, so deleted rows come back, and gives
 * updated rows one id, so a delete takes both. Statements that remove rows therefore write files; only inserts are inlined.
 */

export const INLINING_SETTING = 'ducklake_default_data_inlining_row_limit';

/** A false match costs only a small file. */
const REMOVES_ROWS = /(?<!['"])\b(update|delete|merge|truncate)\b/i;

/** Gives what one connection must call before each statement. */
export function inliningSwitch(run: (sql: string) => Promise<unknown>): (sql: string) => Promise<void> {
  let isOff = false;
  return async (sql) => {
    if (REMOVES_ROWS.test(sql) === isOff) return;
    await run(isOff ? `RESET SESSION ${INLINING_SETTING}` : `SET SESSION ${INLINING_SETTING} = 0`);
    isOff = !isOff;
  };
}
