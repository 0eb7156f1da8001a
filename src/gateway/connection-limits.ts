/** Counts connections against a limit for each address (0 means none) and an overall limit. */
export class ConnectionLimits {
  readonly #perAddress: number;
  readonly #overall: number;
  readonly #counts = new Map<string, number>();
  #total = 0;

  constructor(perAddress: number, overall: number) {
    this.#perAddress = perAddress || Number.POSITIVE_INFINITY;
    this.#overall = overall;
  }

  /** Counts one more connection, unless a limit is reached. The returned function releases it, and is safe to call twice. */
  acquire(address: string): (() => void) | undefined {
    if (this.#total >= this.#overall || (this.#counts.get(address) ?? 0) >= this.#perAddress) return undefined;
    this.#count(address, 1);
    let held = true;
    return () => {
      if (held) this.#count(address, -1);
      held = false;
    };
  }

  #count(address: string, change: number): void {
    const count = (this.#counts.get(address) ?? 0) + change;
    this.#total += change;
    if (count === 0) this.#counts.delete(address);
    else this.#counts.set(address, count);
  }
}
