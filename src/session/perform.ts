import { required } from '../translate/parse/nodes.js';
import type { Execution, ProcedurePlan, QueryPlan } from '../translate/plan.js';
import type { Context } from './context.js';
import { pinClock } from './pinning.js';
import { queryCount, queryRows } from './rows/query-rows.js';
import { RowBuffer } from './rows/row-buffer.js';
import { sourceOfChunks } from './rows/row-source.js';
import type { Result, Work } from './work.js';

/** What a procedure can ask of its transaction. */
export type TransactionAccess = Omit<
  Execution,
  'session' | 'schemas' | 'parameters' | 'client' | 'routines' | 'signal'
>;

/** Whether `now()` gets a fixed value. Not in DDL that stores a default or a view, which must keep the calls. */
function isPinned({ plan, translated }: Work): boolean {
  return translated && (plan.effect !== 'schema' || /^(SELECT|REFRESH|CREATE TABLE AS)/.test(plan.command));
}

async function pinned<Outcome>(context: Context, work: Work, run: () => Promise<Outcome>): Promise<Outcome> {
  if (isPinned(work)) context.connection.pin = (sql) => pinClock(sql, context.transactionTime);
  try {
    return await run();
  } finally {
    context.connection.pin = undefined;
  }
}

async function completeResult(command: string, rows: RowBuffer): Promise<Result> {
  await rows.fillOrClose();
  return { command, rows };
}

async function runQuery(context: Context, plan: QueryPlan, { parameters }: Work): Promise<Result> {
  if (plan.columns) return completeResult(plan.command, await queryRows(context, plan, parameters, true));
  return { command: plan.command, rowCount: await queryCount(context, plan, parameters) };
}

async function runProcedure(context: Context, plan: ProcedurePlan, execution: Execution): Promise<Result> {
  const { rowCount = 0, rows = [] } = await plan.run(execution);
  if (plan.columns) return completeResult(plan.command, new RowBuffer(sourceOfChunks(rows), context.spool));
  return { command: plan.command, rowCount };
}

/** Starts a query that changes nothing. Its rows are then taken on demand. */
export async function startQuery(
  context: Context,
  plan: QueryPlan,
  work: Work,
  inTransaction: boolean,
): Promise<Result> {
  const rows = await pinned(context, work, () => queryRows(context, plan, work.parameters, inTransaction));
  return { command: plan.command, rows };
}

/** Runs a statement to its end. */
export async function perform(context: Context, work: Work, access: TransactionAccess): Promise<Result> {
  const { plan, parameters } = work;
  const { schemas, interrupts, waits } = context;
  interrupts.signal.throwIfAborted();
  await context.connection.drainStream();
  try {
    const result = await pinned(context, work, () => {
      if (plan.kind === 'query') return runQuery(context, plan, work);
      const client = context.client.copy();
      return runProcedure(context, plan, {
        ...access,
        session: context,
        schemas,
        parameters,
        client,
        routines: required(context.routines),
        signal: interrupts.signal,
      });
    });
    if (waits.any) await waits.waitForAll();
    return result;
  } finally {
    if (plan.effect === 'schema' && (plan.kind === 'query' || !work.translated)) schemas.invalidate();
  }
}
