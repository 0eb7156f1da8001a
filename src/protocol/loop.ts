import { setImmediate } from 'node:timers/promises';
import { unsupported } from '../pg/error.js';
import { withoutValues } from '../session/access.js';
import type { Frame } from '../wire/frames.js';
import { writeError } from '../wire/report.js';
import type { ClientConnection } from './client-connection.js';
import { bind, close, describe, execute, parse } from './extended-query.js';
import { lossyEncoder, sendNotifications, sendReady } from './replies.js';
import { simpleQuery } from './simple-query.js';

/** After an error in the extended protocol, messages are skipped up to the next Sync. */
type State = 'ready' | 'skipping' | 'done';

interface Handler {
  handle(connection: ClientConnection, body: Buffer): Promise<void> | void;
  /** The message ends an exchange: a client's messages up to one ReadyForQuery, which is sent even after an error. */
  readonly endsExchange?: boolean;
}

/** The loop yields to the event loop after this many messages, so that the tenant's other clients are served too. */
const MESSAGES_BETWEEN_YIELDS = 256;

function refuseFunctionCall(): never {
  throw unsupported('the function call protocol', 'Call the function from a query.');
}

/** COPY messages have no entry: those of a COPY that has failed are dropped. */
const HANDLERS: Readonly<Record<string, Handler>> = {
  Q: { handle: simpleQuery, endsExchange: true },
  P: { handle: parse },
  B: { handle: bind },
  D: { handle: describe },
  E: { handle: execute },
  C: { handle: close },
  H: { handle: ({ outbox }) => outbox.send() },
  S: { handle: ({ session }) => session.transaction.finishImplicit(), endsExchange: true },
  F: { handle: refuseFunctionCall, endsExchange: true },
};

async function reportFailure(connection: ClientConnection, cause: unknown): Promise<void> {
  const { session, outbox, observer } = connection;
  const error = withoutValues(session.context, session.interrupts.explain(cause));
  observer.query({ text: session.activity.query, seconds: session.finishStatement(), rows: 0, error });
  if (session.interrupts.fatal) return;
  writeError(outbox.out, error, 'ERROR', lossyEncoder(session));
  connection.unmergeable = 0;
  await session.transaction.fail();
}

async function step(connection: ClientConnection, state: State, { kind, body }: Frame): Promise<State> {
  if (kind === 'X') return 'done';
  const handler = HANDLERS[kind];
  if (!handler || (state === 'skipping' && kind !== 'S')) return state;
  const { session, outbox } = connection;
  try {
    await handler.handle(connection, body);
  } catch (error) {
    await reportFailure(connection, error);
    if (session.interrupts.fatal) return 'done';
    if (!handler.endsExchange) {
      outbox.send();
      return 'skipping';
    }
  }
  if (kind !== 'B' && kind !== 'D') connection.lastBind = undefined;
  if (handler.endsExchange) {
    session.finishExchange();
    sendReady(connection);
  }
  return 'ready';
}

/** Gives nothing when the session is to end. */
async function awaitMessage(connection: ClientConnection): Promise<Frame | undefined> {
  const { session, inbox, outbox } = connection;
  session.pause();
  for (;;) {
    if (inbox.error) session.interrupts.terminate(inbox.error);
    if (session.interrupts.fatal) return undefined;
    if (session.listener.hasNotifications && !outbox.isBacklogged) {
      sendNotifications(connection);
      outbox.send();
    }
    await inbox.activity();
    const frame = inbox.take();
    if (frame) {
      session.resume();
      return frame;
    }
  }
}

/** Answers messages until the client leaves or the session is terminated. */
export async function runMessageLoop(connection: ClientConnection): Promise<void> {
  const { session, inbox, outbox } = connection;
  let state: State = 'ready';
  for (let handled = 1; state !== 'done'; handled++) {
    if (handled % MESSAGES_BETWEEN_YIELDS === 0 && inbox.peek()) await setImmediate();
    if (outbox.isFull || outbox.isBacklogged) await outbox.flush(session.interrupts.lifetime);
    const frame = inbox.take() ?? (await awaitMessage(connection));
    if (!frame || session.interrupts.fatal) return;
    state = await step(connection, state, frame);
  }
}
