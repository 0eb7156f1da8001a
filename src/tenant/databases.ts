import { PgError } from '../pg/error.js';
import type { DatabaseRequest, Databases } from '../session/databases.js';
import type { FromTenant, ToTenant } from './messages.js';

type News = Extract<ToTenant, { kind: 'databases' }>;

/** Asks the gateway, which answers requests in their order. */
export class GatewayDatabases implements Databases {
  readonly #send: (message: FromTenant) => void;
  readonly #awaited: ((answer: News['answer']) => void)[] = [];
  names: readonly string[] = [];

  constructor(send: (message: FromTenant) => void) {
    this.#send = send;
  }

  async change(request: DatabaseRequest): Promise<void> {
    this.#send({ kind: 'database', request });
    const answer = await new Promise<News['answer']>((resolve) => this.#awaited.push(resolve));
    if (answer?.error) throw new PgError(answer.error.condition, answer.error.message);
  }

  receive({ names, answer }: News): void {
    this.names = names;
    if (answer) this.#awaited.shift()?.(answer);
  }
}
