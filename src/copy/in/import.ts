import { setImmediate } from 'node:timers/promises';
import { withChunks } from '../../engine/vectors/chunk-source.js';
import { discard } from '../../pg/discard.js';
import { toPgError } from '../../pg/error.js';
import type { Execution } from '../../translate/plan.js';
import { type Chunk, chunkBytes } from '../../types/chunk.js';
import type { CopyOptions } from '../options.js';
import { type CopyTarget, RowReader } from './row-reader.js';

/** Where rows go. At most two batches exist at a time: one that DuckDB inserts, and one that is being read. */
export interface Destination extends CopyTarget {
  readonly batchBytes: number;
  /** Inserts the rows of a FROM item, and gives their number. */
  insert(sourceSql: string): Promise<number>;
}

/** DuckDB pauses now and then to compress a file's rows. A batch may grow to this meanwhile, so that reading goes on. */
const READ_AHEAD_BYTES = 16 * 1024 * 1024;

/** Runs one insert at a time, in the background. */
class Batches {
  readonly #target: Destination;
  #chunks: Chunk[] = [];
  #bytes = 0;
  #nextLine = 1;
  #isInserting = false;
  /** The rows inserted so far. */
  running = Promise.resolve(0);

  constructor(target: Destination) {
    this.#target = target;
  }

  get isFull(): boolean {
    return this.#bytes >= Math.max(this.#target.batchBytes, this.#isInserting ? READ_AHEAD_BYTES : 0);
  }

  add(chunk: Chunk): void {
    this.#chunks.push(chunk);
    this.#bytes += chunkBytes(chunk);
  }

  /** Waits for the insert before, then starts one for the rows up to `line`. */
  async start(line: number): Promise<void> {
    const earlier = await this.running;
    if (this.#chunks.length === 0) return;
    const lines = line === this.#nextLine ? `line ${line}` : `lines ${this.#nextLine} to ${line}`;
    const chunks = this.#chunks;
    this.running = withChunks(this.#target.columns, chunks, this.#target.insert).then(
      (count) => earlier + count,
      (error) => Promise.reject(toPgError(error).with({ where: `COPY ${this.#target.table}, ${lines}` })),
    );
    this.#isInserting = true;
    // A failure is thrown when `running` is next awaited.
    const ended = (): void => {
      this.#isInserting = false;
      for (const vector of chunks.flatMap(({ vectors }) => vectors)) if ('data' in vector) discard(vector.data);
    };
    this.running.then(ended, ended);
    this.#chunks = [];
    this.#bytes = 0;
    this.#nextLine = line + 1;
  }
}

/** Reads COPY data and inserts it as it comes. Gives the number of rows inserted. */
export async function importRows(
  { session }: Execution,
  input: AsyncIterable<Buffer>,
  target: Destination,
  options: CopyOptions,
): Promise<number> {
  const reader = new RowReader(target, options, session.format, (notice) => session.notify(notice));
  const batches = new Batches(target);
  try {
    for await (const bytes of input) {
      for (const chunk of reader.push(bytes)) {
        batches.add(chunk);
        // The insert under way, and other sessions, need this thread now and then.
        await (batches.isFull ? batches.start(reader.line) : setImmediate());
      }
    }
    for (const chunk of reader.end()) batches.add(chunk);
    await batches.start(reader.line);
  } finally {
    // The connection must be idle before a rollback. If the insert failed too, its error is thrown, since its row came first.
    await batches.running;
  }
  return batches.running;
}
