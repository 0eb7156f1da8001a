/** From a new TCP connection to its start-up packet, by way of TLS. */

import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { PgError } from '../pg/error.js';
import { ConnectionClosed, readBytes } from '../wire/read-bytes.js';
import { MAX_STARTUP_BYTES, readStartupPacket, type StartupPacket } from '../wire/startup.js';
import type { Identity } from './certificate.js';

const TLS_HANDSHAKE_RECORD = 0x16;
const ALPN = 'postgresql';

/** Reads a length and the body that it announces. */
export async function readSized(socket: Socket, what: string): Promise<Buffer> {
  const length = (await readBytes(socket, 4)).readInt32BE();
  if (length < 4 || length > MAX_STARTUP_BYTES) throw new PgError('protocol_violation', `invalid length of ${what}`);
  return readBytes(socket, length - 4);
}

export class Handshake {
  readonly #identity: Identity;
  /** The TLS socket, once there is one. */
  socket: Socket;

  constructor(socket: Socket, identity: Identity) {
    this.socket = socket;
    this.#identity = identity;
  }

  get isEncrypted(): boolean {
    return this.socket instanceof TLSSocket;
  }

  async firstPacket(): Promise<Extract<StartupPacket, { kind: 'cancel' | 'startup' }>> {
    const first = await readBytes(this.socket, 1);
    this.socket.unshift(first);
    if (first[0] === TLS_HANDSHAKE_RECORD && (await this.#encrypt()).alpnProtocol !== ALPN) {
      throw new PgError(
        'protocol_violation',
        'received direct SSL connection request without ALPN protocol negotiation extension',
      );
    }
    const asked = new Set<string>();
    for (;;) {
      const packet = readStartupPacket(await readSized(this.socket, 'startup packet'));
      if (packet.kind === 'cancel' || packet.kind === 'startup') return packet;
      if (this.isEncrypted || asked.has(packet.kind))
        throw new PgError('protocol_violation', 'encryption was already negotiated');
      asked.add(packet.kind);
      // Bytes that came ahead of the handshake may have been put there by anyone.
      if (this.socket.readableLength > 0)
        throw new PgError('protocol_violation', 'received unencrypted data after an encryption request');
      this.socket.write(packet.kind === 'ssl' ? 'S' : 'N');
      if (packet.kind === 'ssl') await this.#encrypt();
    }
  }

  #encrypt(): Promise<TLSSocket> {
    const secure = new TLSSocket(this.socket, {
      isServer: true,
      secureContext: this.#identity.context,
      ALPNProtocols: [ALPN],
    });
    this.socket = secure;
    return new Promise((resolve, reject) => {
      secure.on('error', () => secure.destroy()).once('secure', () => resolve(secure));
      secure.once('close', () => reject(new ConnectionClosed('the TLS handshake failed')));
    });
  }
}
