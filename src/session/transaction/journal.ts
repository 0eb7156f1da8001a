import { isDeepStrictEqual } from 'node:util';
import type { Schema } from '../../schema/model.js';
import { chunkBytes, chunkOf, chunkValues } from '../../types/chunk.js';
import { countOf, type Result, type Work } from '../work.js';
import { type Tables, withTables } from './commit-log.js';
import type { RecordedValues } from './recorded-values.js';

const MAX_BYTES = 64 * 1024 * 1024;
const ENTRY_BYTES = 512;

/** A write that the transaction has done. */
export interface Entry {
  readonly work: Work;
  readonly recording: RecordedValues;
  readonly schema: Schema;
  /** What the client was told. */
  readonly reply: Pick<Result, 'rowCount' | 'firstChunk'>;
}

function entryBytes({ work, recording, reply }: Entry): number {
  const parameters = work.parameters.map(({ type, value }) => chunkBytes(chunkOf([type], [[value]])));
  const text = work.plan.kind === 'query' ? work.plan.sql.text.length : 0;
  const returned = reply.firstChunk ? chunkBytes(reply.firstChunk) : 0;
  return parameters.reduce((sum, bytes) => sum + bytes, ENTRY_BYTES + text + recording.bytes + returned);
}

/** Whether, on the same data, it is sure to write the same rows again. */
function isRepeatable({ work: { plan, translated } }: Entry): boolean {
  // A plan that does not list its tables may read a file, or a view that calls any function.
  const isContained = plan.footprint !== undefined || plan.effect === 'read';
  return translated && isContained && (!plan.volatile || plan.replayable === true);
}

export function sameReply({ reply }: Entry, again: Result): boolean {
  const rows = ({ firstChunk }: Entry['reply']): unknown => firstChunk && chunkValues(firstChunk);
  return reply.rowCount === countOf(again) && isDeepStrictEqual(rows(reply), rows(again));
}

/** Whether the tables that the entry touched are defined in `schema` as they were then. */
export function sameTables(entry: Entry, schema: Schema): boolean {
  if (schema === entry.schema) return true;
  const { reads = [], writes = [] } = entry.work.plan.footprint ?? {};
  return [...reads, ...writes].every((oid) =>
    isDeepStrictEqual(schema.relationWithOid(oid), entry.schema.relationWithOid(oid)),
  );
}

/** The tables whose rows decided what the entries wrote, and `others`. */
export function tablesRead(entries: readonly Entry[], others: Tables): Tables {
  return entries.reduce((tables, { work }) => withTables(tables, work.plan.footprint?.reads ?? []), others);
}

/** The writes of DuckDB's open transaction. DuckDB has no savepoints, so going back means doing them again. */
export class Journal {
  readonly #entries: Entry[] = [];
  #bytes = 0;
  /** How many entries, from the first, are repeatable. */
  #repeatable = 0;
  /** Writes so far, those too large to keep included. */
  length = 0;

  add(entry: Entry): void {
    this.#bytes += entryBytes(entry);
    if (this.#entries.length === this.length && entry.recording.isComplete && this.#bytes <= MAX_BYTES) {
      if (this.#repeatable === this.length && isRepeatable(entry)) this.#repeatable++;
      this.#entries.push(entry);
    }
    this.length++;
  }

  /** The first `count` entries, unless some were not kept. */
  first(count: number): readonly Entry[] | undefined {
    return count <= this.#entries.length ? this.#entries.slice(0, count) : undefined;
  }

  canRepeat(count: number): boolean {
    return count <= this.#repeatable;
  }
}
