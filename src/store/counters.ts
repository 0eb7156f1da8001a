import type { Counters, Position, Sequence } from '../schema/model.js';
import { catalogOf } from '../schema/names.js';

/** Hands each sequence to the counters of its catalog. */
export class CountersByCatalog implements Counters {
  readonly #own: Counters;
  readonly #shared: ReadonlyMap<string, Counters>;

  /** `own` counts for every catalog that is not in `shared`. */
  constructor(own: Counters, shared: ReadonlyMap<string, Counters>) {
    this.#own = own;
    this.#shared = shared;
  }

  get highestOid(): number {
    return this.#own.highestOid;
  }

  position(sequence: Sequence): Position {
    return this.#of(sequence).position(sequence);
  }

  take(sequence: Sequence, count: number): Iterator<bigint, void> {
    return this.#of(sequence).take(sequence, count);
  }

  set(sequence: Sequence, position: Position): void {
    this.#of(sequence).set(sequence, position);
  }

  keep(sequence: Sequence): void {
    this.#of(sequence).keep(sequence);
  }

  async saved(): Promise<void> {
    for (const counters of [this.#own, ...this.#shared.values()]) await counters.saved();
  }

  #of(sequence: Sequence): Counters {
    return this.#shared.get(catalogOf(sequence)) ?? this.#own;
  }
}
