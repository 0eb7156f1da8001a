/** A lake's locks and notifications are shared by all users, so the gateway keeps them. This is what a tenant tells it. */

import type { Condition } from '../../pg/sqlstate.js';
import type { LockRequest } from '../locks/service.js';

export interface Notification {
  readonly senderPid: number;
  readonly channel: string;
  readonly payload: string;
  /** The id of a created database. The gateway sets it. */
  readonly database?: string;
}

/** A `LockRequest` in a form that JSON can carry. */
export type PlainRequest = Omit<LockRequest, 'keys'> & { readonly keys?: readonly string[] };

export const toPlain = ({ kind, id, mode, keys }: LockRequest): PlainRequest => ({
  kind,
  id,
  mode,
  keys: keys && [...keys],
});

export const fromPlain = ({ kind, id, mode, keys }: PlainRequest): LockRequest => ({
  kind,
  id,
  mode,
  keys: keys && new Set(keys),
});

/** The tenant numbers its lock sessions and their requests. */
export type Question =
  | {
      readonly kind: 'lock';
      readonly session: number;
      readonly number: number;
      readonly request: PlainRequest;
      /** In milliseconds; 0 is none. Without it, the request does not wait. */
      readonly timeout?: number;
    }
  | { readonly kind: 'confirm'; readonly session: number }
  /** It is answered once every server can see that the earlier releases have happened. */
  | { readonly kind: 'flush' }
  | { readonly kind: 'list' };

export type Order =
  /** The server's own sessions have the `backendPid` 0. */
  | { readonly kind: 'open'; readonly session: number; readonly backendPid: number }
  /** It also withdraws a request that has not been answered. */
  | { readonly kind: 'release'; readonly session: number; readonly numbers: readonly number[] }
  | { readonly kind: 'close'; readonly session: number }
  | { readonly kind: 'notify'; readonly notification: Notification };

export interface Answer {
  readonly granted?: boolean;
  readonly locks?: readonly { backendPid: number; request: PlainRequest; blockedBy?: readonly number[] }[];
  readonly error?: { readonly condition: Condition; readonly message: string };
}

/** The gateway takes everything in the order given. An answer with an error is thrown as a PgError. */
export interface GatewayLink {
  /** Whether other servers share the lake. */
  readonly spansServers: boolean;
  tell(order: Order): void;
  ask(question: Question): Promise<Answer>;
  /** Blocks the thread, for a host function, which cannot await. The question must not wait for a lock. */
  askAtOnce(question: Question): Answer;
  /** For those of other users and servers. */
  onNotification(listener: (notification: Notification) => void): void;
}
