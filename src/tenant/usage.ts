import type { ClientObserver } from '../protocol/serve.js';
import type { FromTenant } from './messages.js';

const MAX_UNREPORTED = 1000;
const MAX_LOGGED_CHARACTERS = 1000;

/** Constants and comments may hold passwords, so a logged query stops short of the first of them. */
function withoutConstants(text: string): string {
  return text
    .trim()
    .replace(/(?:'|\$\w*\$|--|\/\*).*/s, '…')
    .slice(0, MAX_LOGGED_CHARACTERS);
}

/** Gathers what queries did, so that the gateway is told in batches. */
export class UsageMeter implements ClientObserver {
  readonly #send: (message: FromTenant) => void;
  #seconds: number[] = [];
  #errors = 0;
  #rows = 0;
  slowQueryMs = 0;

  constructor(send: (message: FromTenant) => void) {
    this.#send = send;
  }

  query({ text, seconds, rows, error }: Parameters<ClientObserver['query']>[0]): void {
    this.#seconds.push(seconds);
    this.#rows += rows;
    if (error) this.#errors++;
    if (this.slowQueryMs > 0 && seconds * 1000 >= this.slowQueryMs) {
      this.#send({
        kind: 'log',
        level: 'warn',
        message: 'slow query',
        fields: { seconds, rows, query: withoutConstants(text) },
      });
    }
    if (this.#seconds.length >= MAX_UNREPORTED) this.report(false);
  }

  report(asked: boolean): void {
    this.#send({ kind: 'usage', asked, usage: { seconds: this.#seconds, errors: this.#errors, rows: this.#rows } });
    [this.#seconds, this.#errors, this.#rows] = [[], 0, 0];
  }
}
