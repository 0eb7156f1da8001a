import { setImmediate } from 'node:timers/promises';
import { unsupported } from '../pg/error.js';
import type { Frame } from '../wire/frames.js';
import { writeError } from '../wire/report.js';
import type { Conversation } from './conversation.js';
import { bind, close, describe, execute, parse } from './extended-query.js';
import { lossyEncoder, sendNotifications, sendReady } from './replies.js';
import { simpleQuery } from './simple-query.js';

/** After an error in the extended protocol, messages are skipped up to the next Sync. */
type State = 'ready' | 'skipping' | 'done';

interface Handler {
  handle(conversation: Conversation, body: Buffer): Promise<void> | void;
  /** It is answered by ReadyForQuery, whether it fails or not. */
  readonly endsExchange?: boolean;
}

/** So many messages may be handled in a row before the tenant's other clients get their turn. */
const MESSAGES_PER_TURN = 256;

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

async function reportFailure(conversation: Conversation, cause: unknown): Promise<void> {
  const { session, outbox, observer } = conversation;
  const error = session.interrupts.explain(cause);
  observer.query({ text: session.activity.query, seconds: session.finishStatement(), rows: 0, error });
  if (session.interrupts.fatal) return;
  writeError(outbox.out, error, 'ERROR', lossyEncoder(session));
  conversation.unmergeable = 0;
  await session.transaction.fail();
}

async function step(conversation: Conversation, state: State, { kind, body }: Frame): Promise<State> {
  if (kind === 'X') return 'done';
  const handler = HANDLERS[kind];
  if (!handler || (state === 'skipping' && kind !== 'S')) return state;
  const { session, outbox } = conversation;
  try {
    await handler.handle(conversation, body);
  } catch (error) {
    await reportFailure(conversation, error);
    if (session.interrupts.fatal) return 'done';
    if (!handler.endsExchange) {
      outbox.send();
      return 'skipping';
    }
  }
  if (kind !== 'B' && kind !== 'D') conversation.lastBind = undefined;
  if (handler.endsExchange) {
    session.finishExchange();
    sendReady(conversation);
  }
  return 'ready';
}

/** Gives nothing when the session is to end. */
async function awaitMessage(conversation: Conversation): Promise<Frame | undefined> {
  const { session, inbox, outbox } = conversation;
  session.pause();
  for (;;) {
    if (inbox.fault) session.interrupts.terminate(inbox.fault);
    if (session.interrupts.fatal) return undefined;
    if (session.listener.hasNotifications && !outbox.isBacklogged) {
      sendNotifications(conversation);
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
export async function converse(conversation: Conversation): Promise<void> {
  const { session, inbox, outbox } = conversation;
  let state: State = 'ready';
  for (let handled = 1; state !== 'done'; handled++) {
    if (handled % MESSAGES_PER_TURN === 0 && inbox.peek()) await setImmediate();
    if (outbox.isFull || outbox.isBacklogged) await outbox.flush(session.interrupts.lifetime);
    const frame = inbox.take() ?? (await awaitMessage(conversation));
    if (!frame || session.interrupts.fatal) return;
    state = await step(conversation, state, frame);
  }
}
