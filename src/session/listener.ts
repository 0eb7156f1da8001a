import { PgError } from '../pg/error.js';
import type { GatewayLink, Notification } from '../store/lake/gateway-link.js';
import type { Interrupts } from './interrupts.js';

const MAX_CHANNEL_BYTES = 63;
const MAX_PAYLOAD_BYTES = 7999;
const MAX_UNDELIVERED = 10_000;

const queueIsFull = (): PgError => new PgError('program_limit_exceeded', 'too many notifications in the NOTIFY queue');

/** Those of a user's sessions that listen on any channel. With a lake, they also hear other users and servers. */
export class Listeners {
  readonly #gateway: GatewayLink | undefined;
  readonly all = new Set<Listener>();

  constructor(gateway: GatewayLink | undefined) {
    this.#gateway = gateway;
    gateway?.onNotification((notification) => {
      for (const listener of this.on(notification.channel)) listener.receiveFromOutside(notification);
    });
  }

  on(channel: string): Listener[] {
    return [...this.all].filter(({ channels }) => channels.has(channel));
  }

  send(notification: Notification): void {
    for (const listener of this.on(notification.channel)) listener.receive(notification);
    this.#gateway?.tell({ kind: 'notify', notification });
  }
}

/** A session's part in LISTEN and NOTIFY. Nothing here is transactional: it is called at commit. */
export class Listener {
  readonly channels = new Set<string>();
  readonly #listeners: Listeners;
  readonly #interrupts: Interrupts;
  readonly #wake: () => void;
  readonly #undelivered: Notification[] = [];

  constructor(listeners: Listeners, wake: () => void, interrupts: Interrupts) {
    this.#interrupts = interrupts;
    this.#listeners = listeners;
    this.#wake = wake;
  }

  get hasNotifications(): boolean {
    return this.#undelivered.length > 0;
  }

  listen(channel: string): void {
    this.channels.add(channel);
    this.#listeners.all.add(this);
  }

  /** On every channel, when none is named. */
  unlisten(channel?: string): void {
    if (channel === undefined) this.channels.clear();
    else this.channels.delete(channel);
    if (this.channels.size === 0) this.#listeners.all.delete(this);
  }

  /** Throws, ahead of the commit, for a notification that could not be sent. */
  check({ channel, payload }: Notification): void {
    if (channel === '') throw new PgError('invalid_parameter_value', 'channel name cannot be empty');
    if (Buffer.byteLength(channel) > MAX_CHANNEL_BYTES)
      throw new PgError('invalid_parameter_value', 'channel name too long');
    if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES)
      throw new PgError('invalid_parameter_value', 'payload string too long');
    if (this.#listeners.on(channel).some((listener) => listener.#undelivered.length >= MAX_UNDELIVERED))
      throw queueIsFull();
  }

  receive(notification: Notification): void {
    this.#undelivered.push(notification);
    this.#wake();
  }

  /** Its sender has committed and cannot be refused, so a session that is too far behind ends. */
  receiveFromOutside(notification: Notification): void {
    if (this.#undelivered.length < MAX_UNDELIVERED) this.receive(notification);
    else this.#interrupts.terminate(queueIsFull());
  }

  takeNotifications(): Notification[] {
    return this.#undelivered.splice(0);
  }
}
