import { PgError, toPgError } from '../pg/error.js';
import { failsAtBind } from '../session/folding.js';
import { writeParameterDescription, writeSignal } from '../wire/backend.js';
import { readBind, readExecute, readParse, readTarget } from '../wire/frontend.js';
import type { ClientConnection } from './client-connection.js';
import { mergeInserts } from './insert-merging.js';
import { describeRows, sendCompletion, sendRows } from './replies.js';

export async function parse({ session, outbox, decode }: ClientConnection, body: Buffer): Promise<void> {
  const { statement, sql, typeOids } = readParse(body, decode);
  session.startStatement(sql);
  if (statement === '') session.statements.close('');
  session.statements.add(statement, await session.planner.prepare(sql, typeOids));
  writeSignal(outbox.out, 'ParseComplete');
}

export async function bind(connection: ClientConnection, body: Buffer): Promise<void> {
  const { session, outbox, decode } = connection;
  const message = readBind(body, decode);
  const prepared = session.statements.get(message.statement);
  session.startStatement(prepared.statement.source);
  const bound = await session.planner.bindEncoded(prepared, message);
  const formats = message.resultFormats;
  const { columns } = bound.plan;
  if (columns && formats.length > 1 && formats.length !== columns.length) {
    const counts = `${formats.length} result formats but query has ${columns.length} columns`;
    throw new PgError('protocol_violation', `bind message has ${counts}`);
  }
  const binary = columns?.map((_, index) => formats[index] ?? formats[0] ?? false) ?? [];
  const portal = await session.openPortal(message.portal, bound, { binary });
  connection.lastBind = { portal, retract: outbox.mark() };
  writeSignal(outbox.out, 'BindComplete');
}

export async function describe(connection: ClientConnection, body: Buffer): Promise<void> {
  const { session, outbox } = connection;
  const { kind, name } = readTarget(body, connection.decode);
  if (kind === 'portal') {
    const { columns, binary } = session.portals.get(name, 'portal');
    if (columns) session.transaction.refuseIfFailed();
    describeRows(connection, columns, binary);
    return;
  }
  const prepared = session.statements.get(name);
  const columns = await session.planner.describe(prepared);
  writeParameterDescription(
    outbox.out,
    prepared.parameterTypes.map(({ oid }) => oid),
  );
  describeRows(connection, columns, []);
}

export async function execute(connection: ClientConnection, body: Buffer): Promise<void> {
  const { session, inbox, outbox, lastBind } = connection;
  const { portal: name, maxRows } = readExecute(body, connection.decode);
  const portal = session.portals.get(name, 'portal');
  const { statement } = portal.bound;
  session.startStatement(statement.source);
  if (await mergeInserts(connection, portal)) return;
  await session.start(portal, inbox.peek()?.kind === 'S').catch((error: unknown) => {
    if (lastBind?.portal === portal && failsAtBind(statement.parsed?.node, toPgError(error))) lastBind.retract();
    throw error;
  });
  let rows = await sendRows(connection, portal, maxRows);
  if (rows < maxRows) {
    rows = sendCompletion(connection, portal, rows);
  } else {
    await portal.suspend();
    writeSignal(outbox.out, 'PortalSuspended');
  }
  connection.observer.query({ text: statement.text, seconds: session.completeStatement(statement, rows), rows });
}

export function close({ session, outbox, decode }: ClientConnection, body: Buffer): void {
  const { kind, name } = readTarget(body, decode);
  (kind === 'portal' ? session.portals : session.statements).close(name);
  writeSignal(outbox.out, 'CloseComplete');
}
