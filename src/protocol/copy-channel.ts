import { PgError } from '../pg/error.js';
import type { CopyChannel, CopyOutput, CopyShape } from '../translate/plan.js';
import { writeCopyResponse, writeSignal } from '../wire/backend.js';
import type { Frame } from '../wire/frames.js';
import { readText } from '../wire/frontend.js';
import type { Conversation } from './conversation.js';

async function nextFrame({ session, inbox }: Conversation): Promise<Frame> {
  const { signal } = session.interrupts;
  for (;;) {
    signal.throwIfAborted();
    const frame = inbox.take();
    if (frame) return frame;
    if (inbox.fault) session.interrupts.terminate(inbox.fault);
    else await inbox.activity();
  }
}

async function* receive(conversation: Conversation, shape: CopyShape): AsyncIterable<Buffer> {
  const { session, outbox } = conversation;
  writeCopyResponse(outbox.out, 'in', shape);
  outbox.send();
  for (;;) {
    const { kind, body } = await nextFrame(conversation);
    if (kind === 'c') return;
    if (kind === 'd') {
      yield body;
    } else if (kind === 'f') {
      throw new PgError('query_canceled', `COPY from stdin failed: ${readText(body, conversation.decode)}`);
    } else if (kind !== 'H' && kind !== 'S') {
      // Flush and Sync are let pass, since drivers send them before they learn that the statement is a COPY.
      const code = kind.charCodeAt(0).toString(16).toUpperCase();
      const error = new PgError('protocol_violation', `unexpected message type 0x${code} during COPY from stdin`);
      session.interrupts.terminate(error);
    }
  }
}

function send({ session, outbox }: Conversation, shape: CopyShape): CopyOutput {
  writeCopyResponse(outbox.out, 'out', shape);
  return {
    out: outbox.out,
    flush: () => outbox.flush(session.interrupts.signal),
    finish: () => writeSignal(outbox.out, 'CopyDone'),
  };
}

export function copyChannel(conversation: Conversation): CopyChannel {
  return { receive: (shape) => receive(conversation, shape), send: (shape) => send(conversation, shape) };
}
