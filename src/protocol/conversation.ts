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

/** What the handlers of messages work with. */
export interface Conversation {
  readonly session: Session;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly observer: ClientObserver;
  readonly decode: TextDecoder;
  /** The Bind just answered, with no more than a Describe since, and the way to take those answers back. */
  lastBind?: { readonly portal: Portal; retract(): void };
  /** Executes that failed as a merged run, and must now be run one by one. */
  unmergeable: number;
}
