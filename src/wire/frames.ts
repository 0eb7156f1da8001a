import { PgError } from '../pg/error.js';

/** One message as it arrived. Its body is a view on the input. */
export interface Frame {
  readonly kind: string;
  readonly body: Buffer;
}

const HEADER_BYTES = 5;
const MAX_MESSAGE_BYTES = 256 * 1024 * 1024;
/** For messages that hold no SQL and no data. */
const MAX_SHORT_MESSAGE_BYTES = 10_000;

const LONG_KINDS = 'QPBFd';
const SHORT_KINDS = 'DECHSXcf';

/** The whole length of the message whose header is at `at`. Checked before any of its body is kept. */
function frameLength(data: Buffer, at: number, kind: string): number {
  const long = LONG_KINDS.includes(kind);
  if (!long && !SHORT_KINDS.includes(kind)) {
    throw new PgError('protocol_violation', `invalid frontend message type ${kind.charCodeAt(0)}`);
  }
  const length = data.readInt32BE(at + 1);
  if (length < 4 || (!long && length > MAX_SHORT_MESSAGE_BYTES)) {
    throw new PgError('protocol_violation', 'invalid message length');
  }
  if (length > MAX_MESSAGE_BYTES) {
    throw new PgError('program_limit_exceeded', `message of ${length} bytes exceeds the limit of ${MAX_MESSAGE_BYTES}`);
  }
  return length + 1;
}

/** Cuts the bytes that follow login into messages. The pieces of a long message are joined once. */
export class Framer {
  readonly #emit: (frame: Frame) => void;
  #pieces: Buffer[] = [];
  #held = 0;
  #needed = HEADER_BYTES;

  constructor(emit: (frame: Frame) => void) {
    this.#emit = emit;
  }

  /** Throws at a bad header, after which the input cannot be followed any further. */
  push(piece: Buffer): void {
    // Only the message that is under way is joined: what follows it stays where it is.
    const missing = this.#needed - this.#held;
    if (this.#held > 0 && piece.length > missing) {
      this.push(piece.subarray(0, missing));
      this.push(piece.subarray(missing));
      return;
    }
    this.#pieces.push(piece);
    this.#held += piece.length;
    if (this.#held < this.#needed) return;
    const data = this.#pieces.length === 1 ? piece : Buffer.concat(this.#pieces, this.#held);
    let at = 0;
    for (this.#needed = HEADER_BYTES; data.length - at >= HEADER_BYTES; ) {
      const kind = String.fromCharCode(data.readUInt8(at));
      const length = frameLength(data, at, kind);
      if (data.length - at < length) {
        this.#needed = length;
        break;
      }
      this.#emit({ kind, body: data.subarray(at + HEADER_BYTES, at + length) });
      at += length;
    }
    this.#held = data.length - at;
    this.#pieces = this.#held > 0 ? [data.subarray(at)] : [];
  }
}
