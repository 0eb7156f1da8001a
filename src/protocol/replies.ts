import type { Portal } from '../session/portal.js';
import type { Session } from '../session/session.js';
import { typeLength } from '../types/modifiers.js';
import { type RowEncoder, rowEncoder } from '../types/row-encoder.js';
import type { ResultColumn } from '../types/sql-type.js';
import {
  writeCommandComplete,
  writeNotification,
  writeParameterStatus,
  writeReadyForQuery,
  writeRowDescription,
  writeSignal,
} from '../wire/backend.js';
import type { TextEncoder } from '../wire/report.js';
import type { ClientConnection } from './client-connection.js';

const COUNTED_COMMANDS = new Set(['SELECT', 'UPDATE', 'DELETE', 'MERGE', 'COPY', 'FETCH', 'MOVE']);

export function commandTag(command: string, rowCount: number): string {
  if (command === 'INSERT') return `INSERT 0 ${rowCount}`;
  return COUNTED_COMMANDS.has(command) ? `${command} ${rowCount}` : command;
}

/** For text that must get through, such as an error: what the client's encoding lacks becomes `?`. */
export function lossyEncoder(session: Session): TextEncoder {
  const { encoding } = session.settings.effective;
  return (text) => {
    try {
      return encoding.encode(text);
    } catch {
      return Buffer.from(text.replace(/\P{ASCII}/gu, '?'));
    }
  };
}

export function describeRows(
  { session, outbox }: ClientConnection,
  columns: readonly ResultColumn[] | undefined,
  binary: readonly boolean[],
): void {
  if (!columns) {
    writeSignal(outbox.out, 'NoData');
    return;
  }
  const fields = columns.map(({ name, type, source }, index) => ({
    name,
    tableOid: source?.tableOid ?? 0,
    columnNumber: source?.columnNumber ?? 0,
    typeOid: type.oid,
    typeLength: typeLength(type),
    typmod: type.typmod,
    binary: binary[index] ?? false,
  }));
  writeRowDescription(outbox.out, fields, session.settings.effective.encoding.encode);
}

/** Sends the next rows of a portal that has started, at the client's pace, and gives their number. */
export async function sendRows(
  { session, outbox }: ClientConnection,
  portal: Portal,
  maxRows: number,
): Promise<number> {
  if (!portal.columns) return 0;
  let encoder: RowEncoder | undefined;
  let sent = 0;
  let next = portal.forward(maxRows);
  try {
    for (let slice = await next; slice; slice = await next) {
      sent += slice.to - slice.from;
      // DuckDB makes the next rows while these are written. Their error waits its turn.
      next = sent < maxRows ? portal.forward(maxRows - sent) : Promise.resolve(undefined);
      next.catch(() => {});
      // Chosen only now, since the statement itself may have changed the format settings.
      encoder ??= rowEncoder(portal.columns, portal.binary, session.settings.effective.format);
      encoder.encode(slice.chunk, slice.from, slice.to, outbox.out);
      if (outbox.isFull) await outbox.flush(session.interrupts.signal);
    }
  } catch (error) {
    // The connection must be idle before a rollback.
    await next.catch(() => {});
    throw error;
  }
  return sent;
}

/** Sends the tag of a portal that has run to its end, and gives the number of rows that it counts. */
export function sendCompletion({ outbox }: ClientConnection, portal: Portal, rowsSent: number): number {
  const { command, rowCount = rowsSent } = portal.result;
  if (command === '') writeSignal(outbox.out, 'EmptyQueryResponse');
  else writeCommandComplete(outbox.out, commandTag(command, rowCount));
  return rowCount;
}

export function sendNotifications({ session, outbox }: ClientConnection): void {
  if (!session.transaction.isIdle) return;
  for (const notification of session.listener.takeNotifications()) {
    writeNotification(outbox.out, notification, lossyEncoder(session));
  }
}

export function sendSettingChanges({ session, outbox }: ClientConnection): void {
  for (const [name, value] of session.settings.takeReports()) {
    writeParameterStatus(outbox.out, name, value, lossyEncoder(session));
  }
}

export function sendReady(connection: ClientConnection): void {
  sendNotifications(connection);
  sendSettingChanges(connection);
  writeReadyForQuery(connection.outbox.out, connection.session.transaction.status);
  connection.outbox.send();
}
