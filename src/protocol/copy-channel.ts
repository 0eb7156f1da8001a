import { PgError } from '../pg/error.js';
import type { CopyChannel, CopyOutput, CopyShape } from '../translate/plan.js';
import { writeCopyResponse, writeSignal } from '../wire/backend.js';
import type { Frame } from '../wire/frames.js';
import { readText } from '../wire/frontend.js';
import type { ClientConnection } from './client-connection.js';

async function nextFrame({ session, inbox }: ClientConnection): Promise<Frame> {
  const { signal } = session.interrupts;
  for (;;) {
    signal.throwIfAborted();
    const frame = inbox.take();
    if (frame) return frame;
    if (inbox.error) session.interrupts.terminate(inbox.error);
    else await inbox.activity();
  }
}

async function* receive(connection: ClientConnection, shape: CopyShape): AsyncIterable<Buffer> {
  const { session, outbox } = connection;
  writeCopyResponse(outbox.out, 'in', shape);
  outbox.send();
  for (;;) {
    const { kind, body } = await nextFrame(connection);
    if (kind === 'c') return;
    if (kind === 'd') {
      yield body;
    } else if (kind === 'f') {
      throw new PgError('query_canceled', `COPY from stdin failed: ${readText(body, connection.decode)}`);
    } else if (kind !== 'H' && kind !== 'S') {
      // Flush and Sync are ignored, since drivers send them before they learn that the statement is a COPY.
      const code = kind.charCodeAt(0).toString(16).toUpperCase();
      const error = new PgError('protocol_violation', `unexpected message type 0x${code} during COPY from stdin`);
      session.interrupts.terminate(error);
    }
  }
}

function send({ session, outbox }: ClientConnection, shape: CopyShape): CopyOutput {
  writeCopyResponse(outbox.out, 'out', shape);
  return {
    out: outbox.out,
    flush: () => outbox.flush(session.interrupts.signal),
    finish: () => writeSignal(outbox.out, 'CopyDone'),
  };
}

export function copyChannel(connection: ClientConnection): CopyChannel {
  return { receive: (shape) => receive(connection, shape), send: (shape) => send(connection, shape) };
}
