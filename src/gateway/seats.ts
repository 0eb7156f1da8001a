/** Counts connections against a limit per address and one for all. A limit of 0 is none. */
export class Seats {
  readonly #perAddress: number;
  readonly #inAll: number;
  readonly #taken = new Map<string, number>();
  #total = 0;

  constructor(perAddress: number, inAll: number) {
    this.#perAddress = perAddress || Number.POSITIVE_INFINITY;
    this.#inAll = inAll;
  }

  /** The result gives the seat back, and may be called more than once. */
  take(address: string): (() => void) | undefined {
    if (this.#total >= this.#inAll || (this.#taken.get(address) ?? 0) >= this.#perAddress) return undefined;
    this.#count(address, 1);
    let held = true;
    return () => {
      if (held) this.#count(address, -1);
      held = false;
    };
  }

  #count(address: string, change: number): void {
    const count = (this.#taken.get(address) ?? 0) + change;
    this.#total += change;
    if (count === 0) this.#taken.delete(address);
    else this.#taken.set(address, count);
  }
}
