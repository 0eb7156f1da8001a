import type { RowStream } from '../../engine/api.js';
import type { QueryPlan } from '../../translate/plan.js';
import type { TypedValue } from '../../types/sql-type.js';
import type { Context } from '../context.js';
import type { BorrowedStatement } from '../session-connection.js';
import { RowBuffer } from './row-buffer.js';
import { type RowSlice, type RowSource, wholeChunk } from './row-source.js';

/** Longer SQL mostly carries its data, and is seldom seen twice. */
const MAX_REUSED_SQL_LENGTH = 32 * 1024;
const SCANS = /\b(FROM|UPDATE|MERGE|CONFLICT|CREATE)\b/i;

function explained(plan: QueryPlan, error: unknown): unknown {
  return plan.explainError?.(error) ?? error;
}

/** DuckDB plans with a table's statistics and keeps that plan, so running it again could miss newer rows. */
function isReusable({ sql, footprint, uncacheable }: QueryPlan): boolean {
  const scansNothing = footprint?.reads.length === 0 && sql.length <= MAX_REUSED_SQL_LENGTH && !SCANS.test(sql);
  return scansNothing && !uncacheable;
}

const isOneRow = (plan: QueryPlan): boolean => isReusable(plan) && !/\bunnest\(/i.test(plan.sql);

async function borrow({ connection }: Context, plan: QueryPlan): Promise<BorrowedStatement> {
  try {
    return await connection.borrow(plan.sql, isReusable(plan));
  } catch (error) {
    throw explained(plan, error);
  }
}

/** Runs a statement that gives no rows, and gives the number that it changed. */
export async function queryCount(
  context: Context,
  plan: QueryPlan,
  parameters: readonly TypedValue[],
): Promise<number> {
  const { prepared, done } = await borrow(context, plan);
  try {
    context.interrupts.signal.throwIfAborted();
    return await prepared.run(parameters);
  } catch (error) {
    throw explained(plan, error);
  } finally {
    done();
  }
}

/** Binds a query. It runs as its rows are asked for, or at once when its connection is needed for something else. */
export async function queryRows(
  context: Context,
  plan: QueryPlan,
  parameters: readonly TypedValue[],
  inTransaction: boolean,
): Promise<RowBuffer> {
  const { prepared, done } = await borrow(context, plan);
  let stream: RowStream | undefined;
  const source: RowSource = {
    async next(): Promise<RowSlice | undefined> {
      try {
        context.interrupts.signal.throwIfAborted();
        if (plan.movesSequences && !stream) context.settings.refuseIfReadOnly('nextval() or setval()');
        stream ??= await (isOneRow(plan)
          ? prepared.whole(parameters)
          : prepared.stream(parameters, plan.effect === 'read' && !plan.volatile));
        const chunk = await stream.next();
        // A value that a client has seen must not be given again after a crash.
        if (plan.movesSequences) await context.schema.counters.saved();
        if (context.waits.any) await context.waits.settle();
        return chunk && wholeChunk(chunk);
      } catch (error) {
        throw explained(plan, error);
      }
    },
    close() {
      giveBack();
      stream?.close();
      done();
    },
  };
  const rows = new RowBuffer(source, context.spool);
  const giveBack = context.connection.lend(async () => {
    await rows.fill();
    // The error has cost DuckDB its transaction, so it cannot wait for the result's own reader.
    if (inTransaction) rows.throwIfFailed();
    context.interrupts.signal.throwIfAborted();
  });
  return rows;
}
