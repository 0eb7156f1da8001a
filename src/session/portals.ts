import { PgError } from '../pg/error.js';
import type { Portal } from './portal.js';

const MAX_PORTALS = 10_000;

interface Slot {
  readonly portal: Portal;
  /** Its place in the order of opening; 0 once it has outlived its transaction. */
  serial: number;
}

/** A session's open portals. The unnamed one has the empty name, and is replaced freely. */
export class Portals {
  readonly #slots = new Map<string, Slot>();
  /** The serial of the last portal opened. */
  mark = 0;
  /** The portal that is executing. It stays open when its own statement, such as COMMIT, closes the others. */
  running: Portal | undefined;

  get all(): Portal[] {
    return [...this.#slots.values()].map(({ portal }) => portal);
  }

  /** Whether the transaction has declared a cursor WITH HOLD. */
  get anyHeld(): boolean {
    for (const { portal, serial } of this.#slots.values()) if (serial > 0 && portal.options.hold) return true;
    return false;
  }

  find(name: string): Portal | undefined {
    return this.#slots.get(name)?.portal;
  }

  get(name: string, noun: 'portal' | 'cursor'): Portal {
    const portal = this.find(name);
    if (!portal) throw new PgError('invalid_cursor_name', `${noun} "${name}" does not exist`);
    return portal;
  }

  isFromEarlierTransaction(name: string): boolean {
    return this.#slots.get(name)?.serial === 0;
  }

  add(portal: Portal): void {
    const { name } = portal;
    if (name === '') this.close(name);
    if (this.#slots.has(name)) throw new PgError('duplicate_cursor', `cursor "${name}" already exists`);
    if (this.#slots.size >= MAX_PORTALS && name !== '') {
      throw new PgError('program_limit_exceeded', `a session can have at most ${MAX_PORTALS} open cursors`);
    }
    this.#slots.set(name, { portal, serial: ++this.mark });
  }

  close(name: string): void {
    this.find(name)?.rows?.close();
    this.#slots.delete(name);
  }

  drop(portal: Portal): void {
    if (this.find(portal.name) === portal) this.close(portal.name);
  }

  closeAll(): void {
    this.closeSince(-1);
  }

  closeSince(mark: number): void {
    for (const [name, { portal, serial }] of this.#slots) {
      if (serial > mark && portal !== this.running) this.close(name);
    }
  }

  /** Before a commit: closes the transaction's portals, but reads to the end those declared WITH HOLD. */
  async readHeld(): Promise<void> {
    for (const [name, { portal, serial }] of this.#slots) {
      if (serial > 0 && !portal.options.hold && portal !== this.running) this.close(name);
    }
    for (const { portal, serial } of this.#slots.values()) {
      if (serial === 0 || !portal.options.hold) continue;
      await portal.rows?.fill();
      portal.rows?.throwIfFailed();
    }
  }

  /** After a commit. */
  keepHeld(): void {
    for (const slot of this.#slots.values()) if (slot.portal.options.hold) slot.serial = 0;
  }
}
