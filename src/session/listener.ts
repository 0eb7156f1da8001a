import { PgError } from '../pg/error.js';

export interface Notification {
  readonly senderPid: number;
  readonly channel: string;
  readonly payload: string;
}

const MAX_CHANNEL_BYTES = 63;
const MAX_PAYLOAD_BYTES = 7999;
const MAX_UNDELIVERED = 10_000;

/** A session's part in LISTEN and NOTIFY. Nothing here is transactional: it is called at commit. */
export class Listener {
  readonly channels = new Set<string>();
  readonly #listeners: Set<Listener>;
  readonly #wake: () => void;
  readonly #undelivered: Notification[] = [];

  /** `listeners` holds those of the user's sessions that listen on any channel. */
  constructor(listeners: Set<Listener>, wake: () => void) {
    this.#listeners = listeners;
    this.#wake = wake;
  }

  get hasNotifications(): boolean {
    return this.#undelivered.length > 0;
  }

  listen(channel: string): void {
    this.channels.add(channel);
    this.#listeners.add(this);
  }

  /** On every channel, when none is named. */
  unlisten(channel?: string): void {
    if (channel === undefined) this.channels.clear();
    else this.channels.delete(channel);
    if (this.channels.size === 0) this.#listeners.delete(this);
  }

  /** Throws, ahead of the commit, for a notification that could not be sent. */
  check({ channel, payload }: Notification): void {
    if (channel === '') throw new PgError('invalid_parameter_value', 'channel name cannot be empty');
    if (Buffer.byteLength(channel) > MAX_CHANNEL_BYTES)
      throw new PgError('invalid_parameter_value', 'channel name too long');
    if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES)
      throw new PgError('invalid_parameter_value', 'payload string too long');
    if (this.#listenersOn(channel).some((listener) => listener.#undelivered.length >= MAX_UNDELIVERED)) {
      throw new PgError('program_limit_exceeded', 'too many notifications in the NOTIFY queue');
    }
  }

  send(notification: Notification): void {
    for (const listener of this.#listenersOn(notification.channel)) {
      listener.#undelivered.push(notification);
      listener.#wake();
    }
  }

  takeNotifications(): Notification[] {
    return this.#undelivered.splice(0);
  }

  #listenersOn(channel: string): Listener[] {
    return [...this.#listeners].filter(({ channels }) => channels.has(channel));
  }
}
