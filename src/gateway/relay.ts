import net, { type Socket } from 'node:net';
import { ByteWriter } from '../pg/byte-writer.js';
import { discard } from '../pg/discard.js';
import { PgError } from '../pg/error.js';
import type { Login } from '../session/login.js';
import type { Metrics } from '../telemetry/metrics.js';
import { loginPreamble } from '../tenant/messages.js';
import { writeError } from '../wire/report.js';
import { keepRead, READ_BUFFER } from './relay-buffers.js';
import type { Tenant } from './tenants/tenant.js';

/** How long a client has to read its last message before the socket is destroyed. */
const CLOSE_TIMEOUT_MS = 5000;

export function disconnect(client: Socket, error?: PgError): void {
  const out = new ByteWriter();
  if (error) writeError(out, error, 'FATAL');
  client.resume().setTimeout(CLOSE_TIMEOUT_MS, () => client.destroy());
  client.end(out.take(), () => client.destroy());
}

/** Follows the message lengths in a stream, to know where a message of our own can go. */
class MessageBoundaries {
  #header = Buffer.alloc(0);
  #skip = 0;
  /** The kind of the last message that began. */
  lastKind = 0;

  get isBetweenMessages(): boolean {
    return this.#skip === 0 && this.#header.length === 0;
  }

  advance(data: Buffer): void {
    const bytes = this.#header.length > 0 ? Buffer.concat([this.#header, data]) : data;
    let at = this.#skip;
    for (; at + 5 <= bytes.length; at += 1 + bytes.readInt32BE(at + 1)) this.lastKind = bytes[at] ?? 0;
    this.#skip = Math.max(0, at - bytes.length);
    this.#header = Buffer.from(bytes.subarray(at));
  }
}

/** A TLS record this long is likely one of many, which are then passed on in one write. */
const BULK_BYTES = 4096;
const BACKLOG_BYTES = 512 * 1024;

const ERROR_RESPONSE = 'E'.charCodeAt(0);
const TERMINATE = Buffer.from('X\0\0\0\x04');

/** Carries bytes both ways until either side leaves. If the tenant dies, its client gets a FATAL. */
export function relay(client: Socket, tenant: Tenant, login: Login, metrics: Metrics): void {
  const boundaries = new MessageBoundaries();
  const forward = (length: number): boolean => {
    const { data, release } = keepRead(length);
    boundaries.advance(data);
    metrics.bytesSent.inc(length);
    return !client.writable || client.write(data, release);
  };
  const upstream = net.connect({ path: tenant.socketPath, onread: { buffer: READ_BUFFER, callback: forward } });
  client.on('drain', () => upstream.resume());
  upstream.write(loginPreamble(login));
  let sentTerminate = false;
  client.on('data', (data) => {
    if (data.length >= BULK_BYTES && upstream.writableCorked === 0) {
      upstream.cork();
      setImmediate(() => upstream.uncork());
    }
    sentTerminate = data.subarray(-TERMINATE.length).equals(TERMINATE);
    metrics.bytesReceived.inc(data.length);
    if (upstream.writable) upstream.write(data, data.length >= BULK_BYTES ? () => discard(data) : undefined);
    if (upstream.writableLength > BACKLOG_BYTES) client.pause();
  });
  upstream.on('drain', () => client.resume());
  client.on('end', () => upstream.end()).resume();
  client.on('close', () => upstream.end().resume());
  upstream.on('error', () => {});
  upstream.on('close', () => {
    const needsError = !sentTerminate && boundaries.isBetweenMessages && boundaries.lastKind !== ERROR_RESPONSE;
    const error = new PgError('crash_shutdown', "terminating connection because the user's database process ended", {
      hint: 'Connect again.',
    });
    if (client.writable) disconnect(client, needsError ? error : undefined);
  });
}
