import type { Duplex } from 'node:stream';
import { PgError, toPgError } from '../pg/error.js';
import { Interrupts } from '../session/interrupts.js';
import type { Login } from '../session/login.js';
import type { Sessions } from '../session/sessions.js';
import { writeBackendKeyData } from '../wire/backend.js';
import { writeError, writeNotice } from '../wire/report.js';
import type { ClientConnection, ClientObserver } from './client-connection.js';
import { copyChannel } from './copy-channel.js';
import { Inbox } from './inbox.js';
import { runMessageLoop } from './loop.js';
import { Outbox } from './outbox.js';
import { lossyEncoder, sendReady, sendSettingChanges } from './replies.js';

export type { ClientObserver, QueryReport } from './client-connection.js';

export interface Client {
  cancel(): void;
  /** Ends the session with 57P01 as soon as no query runs. */
  shutdown(): void;
  terminate(error: PgError): void;
  /** Resolves once the session has released its locks and its connection. */
  readonly closed: Promise<void>;
}

/** Takes over a client that has been sent AuthenticationOk. */
export function serveClient(socket: Duplex, sessions: Sessions, login: Login, observer: ClientObserver): Client {
  const inbox = new Inbox(socket);
  const outbox = new Outbox(socket);
  const interrupts = new Interrupts();
  interrupts.onInterrupt(() => inbox.wake());
  const lose = (): void => interrupts.terminate(new PgError('connection_failure', 'connection to client lost'));
  socket.on('end', lose).on('close', lose).on('error', lose);
  // Notifications are held back from a client that is slow to read.
  socket.on('drain', () => inbox.wake());

  async function serve(): Promise<void> {
    const session = await sessions.open(login, interrupts, {
      copy: () => copyChannel(connection),
      wake: () => inbox.wake(),
      notice(notice) {
        writeNotice(outbox.out, notice, lossyEncoder(session));
        outbox.send();
      },
    });
    const decode = (bytes: Buffer): string => session.settings.effective.encoding.decode(bytes);
    const connection: ClientConnection = { session, inbox, outbox, observer, decode, unmergeable: 0 };
    try {
      await sessions.admit(session);
      sendSettingChanges(connection);
      writeBackendKeyData(outbox.out, login.backendPid, login.secretKey);
      sendReady(connection);
      await runMessageLoop(connection);
    } finally {
      await session.close();
    }
  }

  const closed = serve()
    .catch((error: unknown) => interrupts.terminate(toPgError(error)))
    .then(() => {
      const { fatal } = interrupts;
      if (fatal && fatal.condition !== 'connection_failure') writeError(outbox.out, fatal, 'FATAL');
      outbox.close();
    });

  return {
    closed,
    cancel: () => interrupts.cancel(),
    shutdown: () => interrupts.terminateWhenIdle(),
    terminate: (error) => interrupts.terminate(error),
  };
}
