/**
 * DuckDB takes two PARTITION BY lists of one length for the same if the second has every key of the first. So `a, a`
 * passes for `a, b`, and so does `t.a, u.a` once a join has shown those two to be equal. Lists of different lengths are
 * never confused, so each different list is padded with constants to a length of its own.
 */
export class PartitionPadding {
  readonly #lengths = new Map<string, number>();

  /** The SQL to put after these keys. The same keys always get the same. */
  after(keys: readonly string[]): string {
    if (keys.length < 2) return '';
    const list = JSON.stringify(keys);
    let length = this.#lengths.get(list);
    if (length === undefined) {
      const taken = new Set(this.#lengths.values());
      for (length = keys.length; taken.has(length); ) length++;
      this.#lengths.set(list, length);
    }
    return ', true'.repeat(length - keys.length);
  }
}
