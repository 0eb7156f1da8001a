import { isFailure } from '../engine/errors.js';
import type { Bound } from '../session/statement.js';
import { writeSignal } from '../wire/backend.js';
import { readText } from '../wire/frontend.js';
import type { ClientConnection } from './client-connection.js';
import { describeRows, sendCompletion, sendRows } from './replies.js';

/** PostgreSQL describes a query's rows before its functions run, unless it could work them out as it planned. */
function runsRoutinesLate(plan: Bound['plan']): boolean {
  if (plan.kind !== 'query' || plan.command !== 'SELECT' || !plan.routines) return false;
  return !plan.routines.calls.some(
    ({ isOnce, routine }) => isOnce && routine.volatility === 'immutable' && !routine.returnsSet,
  );
}

/** Runs each statement of a Query through the unnamed portal. */
export async function simpleQuery(connection: ClientConnection, body: Buffer): Promise<void> {
  const { session, outbox } = connection;
  const text = readText(body, connection.decode);
  session.startStatement(text);
  session.statements.close('');
  const statements = await session.planner.parse(text);
  if (statements.length === 0) {
    await session.transaction.finishImplicit();
    writeSignal(outbox.out, 'EmptyQueryResponse');
  }
  for (const [index, statement] of statements.entries()) {
    const last = index === statements.length - 1;
    session.startStatement(text);
    if (statements.length > 1) session.transaction.joinStatements();
    const portal = await session.openPortal('', await session.planner.bind(statement, []));
    const isDescribedFirst = runsRoutinesLate(portal.bound.plan);
    if (isDescribedFirst) describeRows(connection, portal.columns, portal.binary);
    await session.start(portal, last);
    const withdraw = outbox.mark();
    if (portal.columns && !isDescribedFirst) describeRows(connection, portal.columns, portal.binary);
    const sent = await sendRows(connection, portal, Infinity).catch((error: unknown) => {
      // DuckDB may plan a query only as it runs it, and PostgreSQL describes none that it cannot plan.
      if (isFailure(error, 'unplannable')) withdraw();
      throw error;
    });
    session.portals.drop(portal);
    // A client must not see the last tag and then an error from the commit.
    if (last) await session.transaction.finishImplicit();
    const rows = sendCompletion(connection, portal, sent);
    connection.observer.query({ text: statement.text, seconds: session.completeStatement(statement, rows), rows });
  }
}
