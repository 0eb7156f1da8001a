import fs from 'node:fs';
import { PgError } from '../pg/error.js';
import type { Answer, GatewayLink, Notification, Order, Question } from '../store/lake/gateway-link.js';
import { LINK_DESCRIPTOR, type LinkMessage } from './messages.js';

const NEWLINE = 10;
const READ_BYTES = 16 * 1024;

function checked(answer: Answer): Answer {
  if (answer.error) throw new PgError(answer.error.condition, answer.error.message);
  return answer;
}

/** Writes lines of JSON to a blocking socket. Only `askAtOnce` is answered there, and `ask` among the gateway's other messages. */
export class SocketLink implements GatewayLink {
  readonly #awaited = new Map<number, (answer: Answer) => void>();
  readonly #onLost: () => never;
  #lastCall = 0;
  #listener: ((notification: Notification) => void) | undefined;
  spansServers = false;

  /** `onLost` ends the process, since the gateway is gone. */
  constructor(onLost: () => never) {
    this.#onLost = onLost;
  }

  tell(order: Order): void {
    this.#write({ order });
  }

  ask(question: Question): Promise<Answer> {
    const call = ++this.#lastCall;
    this.#write({ question, call });
    return new Promise<Answer>((resolve) => this.#awaited.set(call, resolve)).then(checked);
  }

  askAtOnce(question: Question): Answer {
    this.#write({ question });
    const parts: Buffer[] = [];
    while (parts.at(-1)?.at(-1) !== NEWLINE) {
      const part = Buffer.allocUnsafe(READ_BYTES);
      const length = this.#transfer(() => fs.readSync(LINK_DESCRIPTOR, part));
      parts.push(part.subarray(0, length));
    }
    return checked(JSON.parse(Buffer.concat(parts).toString()));
  }

  onNotification(listener: (notification: Notification) => void): void {
    this.#listener = listener;
  }

  receiveAnswer(call: number, answer: Answer): void {
    this.#awaited.get(call)?.(answer);
    this.#awaited.delete(call);
  }

  receiveNotification(notification: Notification): void {
    this.#listener?.(notification);
  }

  #write(message: LinkMessage): void {
    const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
    for (let sent = 0; sent < bytes.length; ) sent += this.#transfer(() => fs.writeSync(LINK_DESCRIPTOR, bytes, sent));
  }

  /** Gives the number of bytes that `call` moved. */
  #transfer(call: () => number): number {
    try {
      return call() || this.#onLost();
    } catch (error) {
      const wasSignalled = error instanceof Error && 'code' in error && error.code === 'EINTR';
      return wasSignalled ? this.#transfer(call) : this.#onLost();
    }
  }
}
