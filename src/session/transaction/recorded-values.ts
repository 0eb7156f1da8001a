/** The sequence values that a statement took, so that it skips none when it starts again after a wait. */
export class RecordedValues {
  readonly #values: bigint[] = [];
  #position = 0;

  rewind(): void {
    this.#position = 0;
  }

  value(produce: () => bigint): bigint {
    const value = this.#values[this.#position] ?? produce();
    this.#values[this.#position++] = value;
    return value;
  }
}

/** For statements that are done again from the log. Kept rows replace what they compute, so any distinct values will do. */
export function placeholderValues(): Pick<RecordedValues, 'value'> {
  let last = 0n;
  return { value: () => ++last };
}
