import { type Json, JsonNumber, parseJson } from './parse.js';
import { plainJsonb } from './plain.js';

export function quoteJson(text: string): string {
  return JSON.stringify(text);
}

function compareKeys(left: string, right: string): number {
  const leftLength = Buffer.byteLength(left);
  const difference = leftLength - Buffer.byteLength(right);
  if (difference !== 0) return difference;
  if (leftLength !== left.length) return Buffer.compare(Buffer.from(left), Buffer.from(right));
  return left < right ? -1 : 1;
}

/** In `jsonb`'s order: shorter keys first, then by their bytes. */
export function sortedEntries<Member>(object: ReadonlyMap<string, Member>): [string, Member][] {
  return [...object].sort(([left], [right]) => compareKeys(left, right));
}

export function printJsonb(json: Json): string {
  if (typeof json === 'string') return quoteJson(json);
  if (json instanceof JsonNumber) return json.text;
  if (Array.isArray(json)) return `[${json.map(printJsonb).join(', ')}]`;
  if (!(json instanceof Map)) return String(json);
  const members = sortedEntries(json).map(([key, value]) => `${quoteJson(key)}: ${printJsonb(value)}`);
  return `{${members.join(', ')}}`;
}

export function normalizeJsonb(text: string): string {
  return plainJsonb(text) ?? printJsonb(parseJson(text));
}

/** A regular expression for the printed texts of the values that equal this one: their numbers may have more zeros. */
export function equalJsonbPattern(text: string): string {
  return normalizeJsonb(text).replace(
    /"(?:[^"\\]|\\.)*"|(\d+)(?:\.(\d+))?|[[\]{}]/gs,
    (piece, whole, decimals = '') => {
      if (whole === undefined) return piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
      const significant = decimals.replace(/0+$/, '');
      return significant === '' ? `${whole}(\\.0+)?` : `${whole}\\.${significant}0*`;
    },
  );
}
