import { randomUUID } from 'node:crypto';
import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { toPgError } from '../../pg/error.js';
import type { Notification } from '../../store/lake/gateway-link.js';
import type { LockStatus } from '../../store/locks/service.js';
import type { Log } from '../../telemetry/log.js';
import { CatalogLocks } from './catalog-locks.js';
import { LockTable, RELEASE_CHANNEL } from './lock-table.js';
import type { SharedLockSession, SharedState } from './shared-state.js';

const NOTIFY_CHANNEL = 'duckgres_notifications';
/** A user's payload may fill one of PostgreSQL's by itself, so a notification travels in pieces, in one transaction. */
const PIECES = /.{1,7000}/g;
const RECONNECT_MS = 1000;

/** Locks and notifications that pass through the lake's PostgreSQL, on one connection for the whole server. */
export class CatalogState implements SharedState {
  readonly #client: CatalogClient;
  readonly #log: Log;
  readonly #deliver: (notification: Notification) => void;
  readonly #locks = new CatalogLocks(() => this.connect());
  readonly #sender = randomUUID();
  readonly #reconnecter = setInterval(() => this.connect().catch(() => {}), RECONNECT_MS).unref();
  #table: Promise<LockTable> | undefined;

  /** `deliver` takes the notifications of other servers. */
  constructor(client: CatalogClient, log: Log, deliver: (notification: Notification) => void) {
    this.#client = client;
    this.#log = log;
    this.#deliver = deliver;
  }

  connect(): Promise<LockTable> {
    if (this.#table) return this.#table;
    const opening = this.#open();
    const forget = (): void => {
      this.#table = undefined;
    };
    opening.then((table) => table.connection.closed.then(() => this.#locks.noteLoss(table))).then(forget, forget);
    this.#table = opening;
    return opening;
  }

  openLocks(backendPid: number, onLost: () => void): SharedLockSession {
    return this.#locks.open(backendPid, onLost);
  }

  listLocks(): LockStatus[] {
    return this.#locks.list();
  }

  async flush(): Promise<void> {
    await this.#locks.lastRelease;
  }

  publish(notification: Notification): void {
    const pieces = Buffer.from(JSON.stringify(notification)).toString('base64').match(PIECES) ?? [];
    const sql = pieces
      .map((piece, index) => `NOTIFY ${NOTIFY_CHANNEL}, '${this.#sender} ${pieces.length - index - 1} ${piece}'`)
      .join(';');
    this.connect()
      .then(({ connection }) => connection.query(sql))
      .catch((error: unknown) =>
        this.#log.warn({ reason: toPgError(error).message }, 'a notification did not reach the other servers'),
      );
  }

  close(): void {
    clearInterval(this.#reconnecter);
    this.#table?.then(({ connection }) => connection.close()).catch(() => {});
  }

  async #open(): Promise<LockTable> {
    const connection = await this.#client.connect();
    let received = '';
    connection.onNotification((channel, payload) => {
      if (channel === RELEASE_CHANNEL) return this.#locks.noteRelease(payload);
      const [sender, piecesLeft, piece = ''] = payload.split(' ');
      if (sender === this.#sender) return;
      received += piece;
      if (piecesLeft !== '0') return;
      this.#receive(received);
      received = '';
    });
    try {
      await connection.query(`LISTEN ${NOTIFY_CHANNEL}`);
      return await LockTable.open(connection);
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  #receive(encoded: string): void {
    try {
      this.#deliver(JSON.parse(Buffer.from(encoded, 'base64').toString()));
    } catch {
      this.#log.warn(`ignored a notification on ${NOTIFY_CHANNEL} that no duckgres sent`);
    }
  }
}
