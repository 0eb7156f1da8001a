import type { Sql } from '../sql/fragment.js';
import type { ForcedConflict } from '../store/store.js';
import type { Execution, Outcome } from '../translate/plan.js';
import type { Chunk } from '../types/chunk.js';

/** The whole result of a query that uses the statement's parameters. */
export async function collect({ session, parameters }: Execution, sql: Sql): Promise<Chunk[]> {
  const prepared = await session.connection.prepare(sql);
  try {
    const stream = await prepared.whole(parameters);
    const chunks: Chunk[] = [];
    for (let chunk = await stream.next(); chunk; chunk = await stream.next()) chunks.push(chunk);
    return chunks;
  } finally {
    prepared.close();
  }
}

/** Runs one DuckDB statement to its end and then, unless it changed no row, forces the conflicts that its stores would miss. */
export async function runStatement(
  execution: Execution,
  sql: Sql,
  givesRows: boolean,
  conflicts: readonly ForcedConflict[],
): Promise<Outcome> {
  const { connection } = execution.session;
  const outcome = givesRows
    ? { rows: await collect(execution, sql) }
    : { rowCount: await connection.run(sql, execution.parameters) };
  if (outcome.rowCount !== 0) for (const force of conflicts) await force(connection);
  return outcome;
}
