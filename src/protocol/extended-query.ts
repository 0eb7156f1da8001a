import { PgError, toPgError } from '../pg/error.js';
import { failsAtBind } from '../session/folding.js';
import { writeParameterDescription, writeSignal } from '../wire/backend.js';
import { readBind, readExecute, readParse, readTarget } from '../wire/frontend.js';
import type { Conversation } from './conversation.js';
import { mergeInserts } from './insert-run.js';
import { describeRows, sendCompletion, sendRows } from './replies.js';

export async function parse({ session, outbox, decode }: Conversation, body: Buffer): Promise<void> {
  const { statement, sql, typeOids } = readParse(body, decode);
  session.startStatement(sql);
  if (statement === '') session.statements.close('');
  session.statements.add(statement, await session.planner.prepare(sql, typeOids));
  writeSignal(outbox.out, 'ParseComplete');
}

export async function bind(conversation: Conversation, body: Buffer): Promise<void> {
  const { session, outbox, decode } = conversation;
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
  conversation.lastBind = { portal, retract: outbox.mark() };
  writeSignal(outbox.out, 'BindComplete');
}

export async function describe(conversation: Conversation, body: Buffer): Promise<void> {
  const { session, outbox } = conversation;
  const { kind, name } = readTarget(body, conversation.decode);
  if (kind === 'portal') {
    const { columns, binary } = session.portals.get(name, 'portal');
    if (columns) session.transaction.refuseIfFailed();
    describeRows(conversation, columns, binary);
    return;
  }
  const prepared = session.statements.get(name);
  const columns = await session.planner.describe(prepared);
  writeParameterDescription(
    outbox.out,
    prepared.parameterTypes.map(({ oid }) => oid),
  );
  describeRows(conversation, columns, []);
}

export async function execute(conversation: Conversation, body: Buffer): Promise<void> {
  const { session, inbox, outbox, lastBind } = conversation;
  const { portal: name, maxRows } = readExecute(body, conversation.decode);
  const portal = session.portals.get(name, 'portal');
  const { statement } = portal.bound;
  session.startStatement(statement.source);
  if (await mergeInserts(conversation, portal)) return;
  await session.start(portal, inbox.peek()?.kind === 'S').catch((error: unknown) => {
    if (lastBind?.portal === portal && failsAtBind(statement.parsed?.node, toPgError(error))) lastBind.retract();
    throw error;
  });
  let rows = await sendRows(conversation, portal, maxRows);
  if (rows < maxRows) {
    rows = sendCompletion(conversation, portal, rows);
  } else {
    await portal.suspend();
    writeSignal(outbox.out, 'PortalSuspended');
  }
  conversation.observer.query({ text: statement.text, seconds: session.finishStatement(), rows });
}

export function close({ session, outbox, decode }: Conversation, body: Buffer): void {
  const { kind, name } = readTarget(body, decode);
  (kind === 'portal' ? session.portals : session.statements).close(name);
  writeSignal(outbox.out, 'CloseComplete');
}
