import type { Duplex } from 'node:stream';
import { ByteWriter } from '../pg/byte-writer.js';
import { discard } from '../pg/discard.js';

const FULL_BYTES = 64 * 1024;
/** How much may wait in the socket before the session stops to let the client catch up. */
const BACKLOG_BYTES = 1024 * 1024;
/** How long a client that does not read may keep its closed connection. */
const CLOSE_TIMEOUT_MS = 2000;

/** Gathers replies into few writes. */
export class Outbox {
  readonly out = new ByteWriter();
  readonly #socket: Duplex;
  #sends = 0;

  constructor(socket: Duplex) {
    this.#socket = socket;
  }

  get isFull(): boolean {
    return this.out.length >= FULL_BYTES;
  }

  get isBacklogged(): boolean {
    return this.#socket.writableLength > BACKLOG_BYTES && this.#socket.writable;
  }

  send(): void {
    if (this.out.length === 0) return;
    const bytes = this.out.take();
    this.#sends++;
    if (this.#socket.writable) this.#socket.write(bytes, bytes.length >= FULL_BYTES ? () => discard(bytes) : undefined);
  }

  /** Sends, then waits while the client is behind. Throws the reason of `signal` once that is aborted. */
  async flush(signal: AbortSignal): Promise<void> {
    this.send();
    if (this.isBacklogged && !signal.aborted) {
      await new Promise<void>((resolve) => {
        const resume = (): void => {
          this.#socket.off('drain', resume);
          signal.removeEventListener('abort', resume);
          resolve();
        };
        this.#socket.on('drain', resume);
        signal.addEventListener('abort', resume);
      });
    }
    signal.throwIfAborted();
  }

  /** Gives a function that discards all that is written from now on, unless some of it has been sent by then. */
  mark(): () => void {
    const [sends, length] = [this.#sends, this.out.length];
    return () => {
      if (sends === this.#sends) this.out.length = length;
    };
  }

  close(): void {
    this.send();
    this.#socket.end(() => this.#socket.destroy());
    setTimeout(() => this.#socket.destroy(), CLOSE_TIMEOUT_MS).unref();
  }
}
