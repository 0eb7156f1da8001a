import type { PgError } from '../pg/error.js';
import type { Portal } from '../session/portal.js';
import type { Session } from '../session/session.js';
import type { TextDecoder } from '../wire/frontend.js';
import type { Inbox } from './inbox.js';
import type { Outbox } from './outbox.js';

export interface QueryReport {
  readonly text: string;
  readonly seconds: number;
  readonly rows: number;
  readonly error?: PgError;
}

export interface ClientObserver {
  query(report: QueryReport): void;
}

/** The protocol's state for one client, which every message handler receives. */
export interface ClientConnection {
  readonly session: Session;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly observer: ClientObserver;
  readonly decode: TextDecoder;
  /** The latest Bind, if only Describe came after it. `retract` unsends their replies, for an error that PostgreSQL raises at Bind. */
  lastBind?: { readonly portal: Portal; retract(): void };
  /** How many of the next Execute messages must run one by one, because their merged INSERT failed. */
  unmergeable: number;
}
