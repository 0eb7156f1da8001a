/** What the gateway and a tenant tell each other. Clients' bytes go over a socket of their own. */

import type { Readable } from 'node:stream';
import type { DatabaseOptions } from '../engine/options.js';
import type { PgError } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import type { Cluster } from '../schema/cluster.js';
import type { ClusterRequest } from '../schema/cluster-link.js';
import type { Login } from '../session/login.js';
import type { Answer, Notification, Order, Question } from '../store/lake/gateway-link.js';
import { readBytes } from '../wire/read-bytes.js';
import type { Task, TaskResult } from './tasks.js';

export interface ClusterAnswer {
  readonly names?: readonly string[];
  readonly error?: Pick<PgError, 'condition' | 'message' | 'fields'>;
}

export type ToTenant =
  | {
      readonly kind: 'open';
      readonly database: DatabaseOptions;
      readonly socketPath: string;
      readonly slowQueryMs: number;
      /** The tenant does this, reports and waits to be stopped. It takes no clients. */
      readonly task?: Task;
    }
  /** It is answered by `opened`. */
  | { readonly kind: 'listen'; readonly socketPath: string }
  | { readonly kind: 'cancel'; readonly backendPid: number }
  | { readonly kind: 'answer'; readonly call: number; readonly answer: Answer }
  | { readonly kind: 'notification'; readonly notification: Notification }
  /** The session has lost a lock that it relies on. */
  | { readonly kind: 'terminate'; readonly backendPid: number; readonly message: string }
  | { readonly kind: 'cluster'; readonly cluster: Cluster; readonly version: number }
  | { readonly kind: 'cluster answer'; readonly call: number; readonly answer: ClusterAnswer }
  | { readonly kind: 'report' }
  /** Running queries get `graceMs` to finish. */
  | { readonly kind: 'stop'; readonly graceMs: number };

export interface Usage {
  readonly seconds: readonly number[];
  readonly errors: number;
  readonly rows: number;
}

export type FromTenant =
  | { readonly kind: 'opened'; readonly result?: TaskResult }
  /** The process is about to end. */
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'refused'; readonly condition: Condition; readonly message: string }
  | { readonly kind: 'log'; readonly level: 'warn' | 'error'; readonly message: string; readonly fields?: object }
  | { readonly kind: 'cluster request'; readonly call: number; readonly request: ClusterRequest }
  | { readonly kind: 'usage'; readonly usage: Usage; readonly asked: boolean };

/** The tenant's file descriptor for its `GatewayLink`. */
export const LINK_DESCRIPTOR = 4;

/** A question without a `call` is answered on that descriptor too. */
export type LinkMessage = { readonly order: Order } | { readonly question: Question; readonly call?: number };

/** The first bytes on a client's socket. */
export function loginPreamble(login: Login): Buffer {
  const preamble = Buffer.from(`size${JSON.stringify(login)}`);
  preamble.writeInt32BE(preamble.length - 4);
  return preamble;
}

export async function readLoginPreamble(socket: Readable): Promise<Login> {
  const size = (await readBytes(socket, 4)).readInt32BE();
  return JSON.parse((await readBytes(socket, size)).toString());
}
