/** A broken constraint costs DuckDB its whole transaction. Where that is dear to make again, the server looks first. */

import type { Connection } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import { readRows } from '../schema/stored-columns.js';
import { SQL } from '../sql/fragment.js';
import { duplicateKey, enforcedKeys, keysOf } from '../store/keys.js';
import { checkRules, nullRules } from '../store/row-rules.js';
import { newValuesByName, type StagedChanges } from '../store/staged.js';
import { namedError } from './constraint-errors.js';

/** For staged rows that are only added. What it misses, the store still finds. */
export async function precheckNewRows(connection: Connection, { table, stage }: StagedChanges): Promise<void> {
  const named = newValuesByName(table);
  const rows = `(SELECT ${named} FROM ${stage})`;
  const rules = [...nullRules(table), ...checkRules(table)];
  if (rules.length > 0) {
    const branches = rules.map(({ broken }, index) => SQL`WHEN ${broken} THEN ${index}`);
    const [[first] = []] = await connection.rows(SQL`SELECT min(CASE ${SQL.join(branches, ' ')} END) FROM ${rows}`);
    const rule = typeof first === 'number' ? rules[first] : undefined;
    if (rule) throw namedError(table, new PgError(rule.condition, rule.message));
  }
  for (const index of enforcedKeys(table)) {
    const keys = keysOf(index).map((sql, place) => `${sql} AS k${place}`);
    const names = keys.map((_, place) => `k${place}`).join(', ');
    const [row] = await connection.rows(`
      SELECT concat_ws(', ', ${names}) FROM (SELECT ${keys.join(', ')} FROM ${readRows(table)}) AS stored
      SEMI JOIN (SELECT ${keys.join(', ')} FROM ${rows}) AS fresh USING (${names}) LIMIT 1`);
    if (row) throw duplicateKey(table, index, String(row[0]));
  }
}
