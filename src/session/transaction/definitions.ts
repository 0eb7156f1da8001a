/** How planning, which comes before a statement's locks, meets other transactions' DDL. */

import { locksOnNamedTables } from '../../dml/table-locks.js';
import { toPgError } from '../../pg/error.js';
import { nodeAs } from '../../translate/parse/nodes.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { mayBeRestricted } from '../access.js';
import type { TransactionParts } from './statement-run.js';

/** A match by chance costs only a new snapshot. A name that a statement may spell otherwise always matches. */
function mayName(text: string, names: readonly string[]): boolean {
  const folded = text.toLowerCase();
  return names.some((name) => !/^\w+$/.test(name) || folded.includes(name.toLowerCase()));
}

/** In READ COMMITTED, moves to a new snapshot if the statement may name something that others have changed. */
export async function seeDefinitions(
  { context, engine }: TransactionParts,
  { text, node }: ParsedStatement,
): Promise<void> {
  const { schemas } = context;
  const mayMove = !engine.isolation.keepsSnapshot && !engine.kept.isIncomplete;
  // Even a transaction that cannot move must learn of a REVOKE.
  if (!engine.isOpen || !(mayMove || mayBeRestricted(context))) return;
  if (!(await schemas.isBehind()) || !mayMove) return;
  const names = schemas.namesChanged();
  if (!node || names === 'any' || mayName(text, names)) await engine.catchUp();
}

/** A write may have failed to plan only because an ALTER of its table has yet to commit. PostgreSQL waits for that first. */
export async function awaitDefinitions(
  { context, engine }: TransactionParts,
  { node }: ParsedStatement,
  error: unknown,
): Promise<boolean> {
  const query = nodeAs(node, 'SelectStmt');
  if (!node || (query && !query.lockingClause) || !/^(42|22)/.test(toPgError(error).code)) return false;
  let hasWaited = false;
  for (const lock of locksOnNamedTables(node, context)) {
    if (await engine.locks.tryAcquire(lock)) continue;
    await engine.locks.acquire(lock);
    hasWaited = true;
  }
  if (hasWaited) context.recheckSchema();
  return hasWaited;
}
