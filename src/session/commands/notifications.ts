import type { ListenStmt, NotifyStmt, UnlistenStmt } from '@pgsql/types';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action } from './action.js';

export function listen({ transaction, listener }: Session, { conditionname = '' }: ListenStmt): Command {
  return action('LISTEN', () => transaction.add({ commit: () => listener.listen(conditionname) }));
}

export function unlisten({ transaction, listener }: Session, { conditionname }: UnlistenStmt): Command {
  return action('UNLISTEN', () => transaction.add({ commit: () => listener.unlisten(conditionname) }));
}

/** It is sent at commit, and once however often the transaction asks. */
export function queueNotification(
  { transaction, listener, login, shared }: Session,
  channel: string,
  payload: string,
): void {
  const notification = { senderPid: login.backendPid, channel, payload };
  listener.check(notification);
  transaction.add({ identity: `${channel}\0${payload}`, commit: () => shared.listeners.send(notification) });
}

export function notify(session: Session, { conditionname = '', payload = '' }: NotifyStmt): Command {
  return action('NOTIFY', () => queueNotification(session, conditionname, payload));
}
