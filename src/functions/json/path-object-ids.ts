/** The `id` that a path's `.keyvalue()` gives an object: in PostgreSQL, its offset in the binary form of its document. */

import { parseDecimal, rescale } from '../../types/decimal.js';
import { type Json, JsonNumber } from '../../types/json/parse.js';
import { sortedEntries } from '../../types/json/print.js';

const IDS_PER_DOCUMENT = 10_000_000_000;
const WORD = 4;

const aligned = (offset: number): number => Math.ceil(offset / WORD) * WORD;

/** A header, and two bytes for each group of four digits. */
function numberSize({ text }: JsonNumber): number {
  const number = parseDecimal(text.replace('-', '')) ?? { unscaled: 0n, scale: 0 };
  const digits = String(rescale(number, aligned(number.scale)).unscaled).replace(/^0$|(0000)+$/, '');
  return (number.scale > 63 ? 8 : 6) + 2 * Math.ceil(digits.length / 4);
}

export class ObjectIds {
  readonly #unnumbered: Json[];
  readonly #ids = new Map<Json, number>();
  #documents = 0;

  constructor(documents: readonly Json[]) {
    this.#unnumbered = [...documents];
  }

  /** For an object that the path has made itself. */
  add(document: Json): void {
    this.#unnumbered.push(document);
  }

  of(object: Json): number {
    for (const document of this.#unnumbered.splice(0)) this.#place(document, IDS_PER_DOCUMENT * this.#documents++);
    return this.#ids.get(object) ?? 0;
  }

  /** Gives the offset after the value. */
  #place(json: Json, offset: number): number {
    if (typeof json === 'string') return offset + Buffer.byteLength(json);
    if (json instanceof JsonNumber) return aligned(offset) + numberSize(json);
    if (json === null || typeof json === 'boolean') return offset;
    if (!this.#ids.has(json)) this.#ids.set(json, aligned(offset));
    const entries = json instanceof Map ? sortedEntries(json) : [];
    const members = json instanceof Map ? [...entries.map(([key]) => key), ...entries.map(([, value]) => value)] : json;
    return members.reduce<number>(
      (at, member) => this.#place(member, at),
      aligned(offset) + WORD * (1 + members.length),
    );
  }
}
