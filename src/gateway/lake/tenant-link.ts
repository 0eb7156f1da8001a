import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { PgError, toPgError } from '../../pg/error.js';
import { type Answer, fromPlain, type Notification, type Order, type Question } from '../../store/lake/gateway-link.js';
import type { LockRequest } from '../../store/locks/service.js';
import type { LinkMessage, ToTenant } from '../../tenant/messages.js';
import { locksLost } from './catalog-locks.js';
import type { SharedLockSession, SharedState } from './shared-state.js';

/** For a question that waits for no lock, since the tenant cannot cancel it. */
const ANSWER_LIMIT_MS = 5000;
/** The releases happen all the same, only later. */
const FLUSH_LIMIT_MS = 250;

/** How the id of a lock in a created database begins. No other id has an `@` there. */
const IN_DATABASE = /^@(\w+) (.*)/s;

const WITHDRAWN = new PgError('query_canceled', 'the request for the lock was withdrawn');

interface LockHolder {
  readonly locks: SharedLockSession;
  /** By the tenant's numbers. One that may wait has what ends the wait. */
  readonly requests: Map<number, { readonly request: LockRequest; readonly waiting?: AbortController }>;
}

function inTime(answer: Promise<Answer>, limitMs = ANSWER_LIMIT_MS): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const late = (): void => reject(new PgError('connection_failure', "the lake's catalog does not answer"));
    const timer = setTimeout(late, limitMs).unref();
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** The gateway's end of one tenant's `GatewayLink`. Whatever the tenant holds is released when its process ends. */
export class TenantLink {
  readonly #state: SharedState;
  readonly #notify: (notification: Notification) => void;
  readonly #holders = new Map<number, LockHolder>();
  /** The id of a created one. Its locks and notifications are its own. */
  readonly database: string | undefined;
  readonly send: (message: ToTenant) => void;

  constructor(
    socket: Duplex,
    send: TenantLink['send'],
    state: SharedState,
    database: string | undefined,
    notify: (notification: Notification) => void,
  ) {
    this.#state = state;
    this.database = database;
    this.#notify = notify;
    this.send = send;
    const receive = async (line: string): Promise<void> => {
      const message: LinkMessage = JSON.parse(line);
      if ('order' in message) return this.#obey(message.order);
      const answer = await this.#answer(message.question);
      if (message.call === undefined) socket.write(`${JSON.stringify(answer)}\n`);
      else send({ kind: 'answer', call: message.call, answer });
    };
    // A tenant that is killed may leave half a line.
    createInterface({ input: socket })
      .on('error', () => {})
      .on('line', (line) => receive(line).catch(() => socket.destroy()));
    socket
      .on('error', () => {})
      .on('close', () => {
        for (const session of this.#holders.keys()) this.#obey({ kind: 'close', session });
      });
  }

  #obey(order: Order): void {
    if (order.kind === 'notify') this.#notify({ ...order.notification, database: this.database });
    else if (order.kind === 'open') this.#open(order.session, order.backendPid);
    else if (order.kind === 'release') this.#release(order.session, order.numbers);
    else {
      const holder = this.#holders.get(order.session);
      this.#release(order.session, [...(holder?.requests.keys() ?? [])]);
      holder?.locks.close();
      this.#holders.delete(order.session);
    }
  }

  #open(session: number, backendPid: number): void {
    const terminate = (): void => this.send({ kind: 'terminate', backendPid, message: locksLost().message });
    this.#holders.set(session, { locks: this.#state.openLocks(backendPid, terminate), requests: new Map() });
  }

  #release(session: number, numbers: readonly number[]): void {
    const holder = this.#holders.get(session);
    const entries = numbers.flatMap((number) => holder?.requests.get(number) ?? []);
    for (const { waiting } of entries) waiting?.abort(WITHDRAWN);
    for (const number of numbers) holder?.requests.delete(number);
    holder?.locks.release(entries.map(({ request }) => request));
  }

  async #answer(question: Question): Promise<Answer> {
    try {
      if (question.kind === 'flush')
        return await inTime(
          this.#state.flush().then(() => ({})),
          FLUSH_LIMIT_MS,
        ).catch(() => ({}));
      const waits = question.kind === 'lock' && question.timeout !== undefined;
      return await (waits ? this.#consider(question) : inTime(this.#consider(question)));
    } catch (thrown) {
      const { condition, message } = toPgError(thrown);
      return { error: { condition, message } };
    }
  }

  async #consider(question: Exclude<Question, { kind: 'flush' }>): Promise<Answer> {
    if (question.kind === 'list') {
      const locks = this.#state.listLocks().flatMap(({ request, ...lock }) => {
        const [, database, id = request.id] = IN_DATABASE.exec(request.id) ?? [];
        const isShown = lock.backendPid !== 0 && database === this.database;
        return isShown ? { ...lock, request: { ...request, id, keys: undefined } } : [];
      });
      return { locks };
    }
    const holder = this.#holders.get(question.session);
    if (!holder) throw locksLost();
    if (question.kind === 'confirm') {
      await holder.locks.confirm();
      return {};
    }
    const { number, timeout } = question;
    const { id } = question.request;
    const request = fromPlain({ ...question.request, id: this.database ? `@${this.database} ${id}` : id });
    if (timeout === undefined) {
      holder.requests.set(number, { request });
      return { granted: await holder.locks.tryAcquire(request) };
    }
    const waiting = new AbortController();
    holder.requests.set(number, { request, waiting });
    await holder.locks.acquire(request, { signal: waiting.signal, timeout });
    return { granted: true };
  }
}
