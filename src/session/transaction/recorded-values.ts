import type { CopyChannel } from '../../translate/plan.js';
import { concurrentUpdate } from './commit-log.js';

const MAX_BYTES = 16 * 1024 * 1024;
const ITEM_BYTES = 32;

/** What one write took from outside the database (sequence values, COPY data), kept so that it can be run again. */
export class RecordedValues {
  #values: bigint[] = [];
  #copyData: Buffer[] = [];
  #position = 0;
  bytes = 0;
  isReplaying = false;

  get isComplete(): boolean {
    return this.bytes <= MAX_BYTES;
  }

  rewind(): void {
    this.isReplaying = true;
    this.#position = 0;
  }

  /** The write took something that could not be recorded. */
  abandon(): void {
    this.#fits(MAX_BYTES);
  }

  value(produce: () => bigint): bigint {
    if (this.isReplaying) {
      const value = this.#values[this.#position++];
      if (value !== undefined) return value;
      throw concurrentUpdate();
    }
    const value = produce();
    if (this.#fits(0)) this.#values.push(value);
    return value;
  }

  /** Wraps the client's COPY channel, so that incoming data is recorded, or replayed on a second run. */
  channel(client: CopyChannel): CopyChannel {
    return {
      send: (shape) => client.send(shape),
      receive: (shape) => (this.isReplaying ? this.#replay() : this.#record(client.receive(shape))),
    };
  }

  async *#replay(): AsyncIterable<Buffer> {
    for (const data of this.#copyData) yield Buffer.from(data);
  }

  async *#record(input: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const data of input) {
      // Copied, since a reader may work in place.
      if (this.#fits(data.length)) this.#copyData.push(Buffer.from(data));
      yield data;
    }
  }

  #fits(bytes: number): boolean {
    if (!this.isComplete) return false;
    this.bytes += bytes + ITEM_BYTES;
    if (!this.isComplete) [this.#values, this.#copyData] = [[], []];
    return this.isComplete;
  }
}
