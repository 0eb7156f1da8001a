/** A cache that keeps the entries used most recently. */
export class Recent<Item> {
  readonly #items = new Map<string, Item>();
  readonly #capacity: number;
  readonly #dispose: ((item: Item) => void) | undefined;
  #newest: string | undefined;

  constructor(capacity: number, dispose?: (item: Item) => void) {
    this.#capacity = capacity;
    this.#dispose = dispose;
  }

  get(key: string): Item | undefined {
    const item = this.#items.get(key);
    if (item !== undefined && key !== this.#newest) {
      this.#items.delete(key);
      this.add(key, item);
    }
    return item;
  }

  add(key: string, item: Item): void {
    this.#items.set(key, item);
    this.#newest = key;
    if (this.#items.size <= this.#capacity) return;
    const [oldest = key] = this.#items.keys();
    this.delete(oldest);
  }

  delete(key: string): void {
    const item = this.#items.get(key);
    this.#items.delete(key);
    if (item !== undefined) this.#dispose?.(item);
  }

  clear(): void {
    for (const key of this.#items.keys()) this.delete(key);
  }
}
