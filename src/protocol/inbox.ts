import type { Duplex } from 'node:stream';
import { type PgError, toPgError } from '../pg/error.js';
import { type Frame, Framer } from '../wire/frames.js';

/** Past this, the socket is left unread until the session catches up. */
const HIGH_WATER_BYTES = 1024 * 1024;
/** Added to each message's size, so that a flood of empty messages also reaches the limit. */
const FRAME_OVERHEAD_BYTES = 32;

/** The messages that a client has sent and the session has yet to take. */
export class Inbox {
  readonly #socket: Duplex;
  #frames: Frame[] = [];
  #taken = 0;
  #waitingBytes = 0;
  #wake: (() => void) | undefined;
  /** Set when the input cannot be split into messages any more. It takes effect after the last good one. */
  error: PgError | undefined;

  constructor(socket: Duplex) {
    this.#socket = socket;
    const framer = new Framer((frame) => {
      this.#frames.push(frame);
      this.#waitingBytes += frame.body.length + FRAME_OVERHEAD_BYTES;
    });
    socket.on('data', (piece: Buffer) => {
      if (this.error) return;
      try {
        framer.push(piece);
      } catch (error) {
        this.error = toPgError(error);
      }
      if (this.#waitingBytes > HIGH_WATER_BYTES) socket.pause();
      this.wake();
    });
    socket.resume();
  }

  /** Looks `ahead` messages past the next one, among those that have arrived. */
  peek(ahead = 0): Frame | undefined {
    return this.#frames[this.#taken + ahead];
  }

  take(): Frame | undefined {
    const frame = this.peek();
    if (!frame) return undefined;
    if (++this.#taken * 2 >= this.#frames.length) {
      this.#frames = this.#frames.slice(this.#taken);
      this.#taken = 0;
    }
    this.#waitingBytes -= frame.body.length + FRAME_OVERHEAD_BYTES;
    if (this.#waitingBytes < HIGH_WATER_BYTES / 2 && this.#socket.isPaused()) this.#socket.resume();
    return frame;
  }

  /** Resolves when bytes arrive, or on `wake`. */
  activity(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  wake(): void {
    this.#wake?.();
  }
}
