import type { Execution, Plan } from '../../translate/plan.js';
import type { Chunk } from '../../types/chunk.js';

/** Runs the plan of COPY's query, and gives its rows as they come. */
export async function* rowsOf(plan: Plan, execution: Execution): AsyncIterable<Chunk> {
  if (plan.kind === 'procedure') return yield* (await plan.run(execution)).rows ?? [];
  const prepared = await execution.session.connection.prepare(plan.sql);
  try {
    const stream = await prepared.stream(execution.parameters, plan.effect === 'read' && !plan.volatile);
    try {
      for (let next = stream.next(); ; ) {
        const chunk = await next;
        if (!chunk) return;
        // DuckDB makes the next chunk while this one is written. If that is abandoned, so is its error.
        next = stream.next();
        next.catch(() => {});
        yield chunk;
      }
    } finally {
      stream.close();
    }
  } catch (error) {
    throw plan.explainError?.(error) ?? error;
  } finally {
    prepared.close();
  }
}
