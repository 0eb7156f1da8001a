import type { RowStream } from '../../engine/api.js';
import { toPgError } from '../../pg/error.js';
import type { Sql } from '../../sql/fragment.js';
import { withFusedCalculations } from '../../translate/coercion/calculation.js';
import type { QueryPlan } from '../../translate/plan.js';
import type { Chunk } from '../../types/chunk.js';
import type { TypedValue } from '../../types/sql-type.js';
import type { Context } from '../context.js';
import type { BorrowedStatement } from '../session-connection.js';
import { RowBuffer } from './row-buffer.js';
import { type RowSlice, type RowSource, sourceOfChunks, wholeChunk } from './row-source.js';

/** Longer SQL mostly carries its data, and is seldom seen twice. */
const MAX_REUSED_SQL_LENGTH = 32 * 1024;

function explained(plan: QueryPlan, error: unknown): unknown {
  return plan.explainError?.(error) ?? error;
}

/** DuckDB plans with a table's statistics and keeps that plan, so running it again could miss newer rows. */
function isReusable({ sql, footprint, uncacheable }: QueryPlan): boolean {
  const scansNothing = footprint?.reads.length === 0 && sql.text.length <= MAX_REUSED_SQL_LENGTH && !sql.has('FROM');
  return scansNothing && !uncacheable;
}

/** By a plan's own SQL. A plan belongs to one session. */
const fusedSql = new WeakMap<Sql, Sql>();

function sqlToRun({ connection }: Context, { sql, command }: QueryPlan): Sql {
  if (command !== 'SELECT') return sql;
  const fused = fusedSql.get(sql) ?? withFusedCalculations(sql, connection.callerKey);
  fusedSql.set(sql, fused);
  return fused;
}

async function borrow(
  context: Context,
  plan: QueryPlan,
  parameters: readonly TypedValue[],
): Promise<BorrowedStatement> {
  try {
    return await context.connection.borrow(sqlToRun(context, plan), parameters, {
      isReusable: isReusable(plan),
      onlyReads: plan.effect === 'read',
    });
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
  const { prepared, done } = await borrow(context, plan, parameters);
  try {
    context.interrupts.signal.throwIfAborted();
    return await prepared.run(parameters);
  } catch (error) {
    throw explained(plan, error);
  } finally {
    done();
  }
}

/** A query runs as its rows are asked for, or at once when its connection is needed for something else. */
export async function queryRows(
  context: Context,
  plan: QueryPlan,
  parameters: readonly TypedValue[],
  inTransaction: boolean,
): Promise<RowBuffer> {
  if (plan.constantRow) return new RowBuffer(sourceOfChunks([plan.constantRow]), context.spool);
  const { prepared, done } = await borrow(context, plan, parameters);
  const isSmall = plan.hasFewRows || (isReusable(plan) && !plan.sql.calls.has('unnest'));
  const repeatable = plan.effect === 'read' && !plan.volatile;
  let stream: RowStream | undefined;
  const firstChunk = async (mayRetry: boolean): Promise<Chunk | undefined> => {
    try {
      stream = await (isSmall ? prepared.whole(parameters) : prepared.stream(parameters, repeatable));
      return await stream.next();
    } catch (error) {
      // A read conflicts with nothing, but the lake's credentials can expire under it.
      if (mayRetry && toPgError(error).condition === 'serialization_failure') return firstChunk(false);
      throw error;
    }
  };
  const source: RowSource = {
    async next(): Promise<RowSlice | undefined> {
      try {
        context.interrupts.signal.throwIfAborted();
        if (plan.movesSequences && !stream) context.settings.refuseIfReadOnly('nextval() or setval()');
        const chunk = await (stream ? stream.next() : firstChunk(repeatable && !inTransaction));
        // A value that a client has seen must not be given again after a crash.
        if (plan.movesSequences) await context.schema.counters.saved();
        if (context.waits.any) await context.waits.waitForAll();
        return chunk && wholeChunk(chunk);
      } catch (error) {
        throw explained(plan, error);
      }
    },
    close() {
      release();
      stream?.close();
      done();
    },
  };
  const rows = new RowBuffer(source, context.spool);
  const release = context.connection.holdForStream(async () => {
    await rows.fill();
    // The error has aborted DuckDB's transaction, so it must be reported now, not when this result is read.
    if (inTransaction) rows.throwIfFailed();
    context.interrupts.signal.throwIfAborted();
  });
  return rows;
}
