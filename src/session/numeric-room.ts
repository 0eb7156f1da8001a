/** A write whose value does not fit a `numeric` with no declared scale is undone, and done again once the column has room. */

import { type Needs, planRoom } from '../ddl/numeric-room.js';
import type { ParsedStatement, Plan } from '../translate/plan.js';
import { movableRoom, NO_ROOM, roomAskedBy, roomForBoth } from '../types/numeric-room.js';
import type { Context } from './context.js';
import type { Shared } from './shared.js';
import type { Transaction } from './transaction/transaction.js';
import type { Result, Work } from './work.js';

interface Parts {
  readonly shared: Shared;
  readonly context: Context;
  readonly transaction: Transaction;
}

function mayLackRoom({ schema }: Context, plan: Plan): boolean {
  if (plan.effect === 'read' || (plan.kind === 'procedure' && plan.usesClient)) return false;
  const tables = plan.footprint?.writes.flatMap((oid) => schema.relationWithOid(oid) ?? []) ?? schema.relations;
  return tables.some(({ columns }) => columns.some(({ type }) => movableRoom(type)));
}

export async function runWithRoom(
  { shared, context, transaction }: Parts,
  statement: ParsedStatement | undefined,
  first: Work,
  replan: () => Promise<Work>,
  last: boolean,
): Promise<Result> {
  const node = statement?.node;
  if (!node || !mayLackRoom(context, first.plan)) return transaction.run(first, replan, last);
  // Each round asks for more than the one before, up to 38 digits for each column.
  let needs: Needs = new Map();
  const undo = await transaction.undoFromHere();
  for (let work = first; ; work = await replan()) {
    try {
      return await transaction.run(work, replan, last);
    } catch (error) {
      const [column, need] = roomAskedBy(error) ?? [];
      if (column === undefined || !need || !(await undo())) throw error;
      const before = needs.get(column) ?? NO_ROOM;
      if (need.whole <= before.whole && need.scale <= before.scale) throw error;
      needs = new Map([...needs, [column, roomForBoth(before, need)]]);
      context.recheckSchema();
      await context.environment();
      const written = first.plan.footprint?.writes ?? [];
      const plan = await shared.translator.analyze(statement, context, (analyzer) =>
        planRoom(analyzer, node, written, needs),
      );
      // There is none if another session has just made room.
      const alter = plan && { plan, parameters: [], translated: true };
      if (alter) await transaction.run(alter, async () => alter, false);
      context.recheckSchema();
    }
  }
}
