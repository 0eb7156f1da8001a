import { type Json, JsonNumber, parseJson } from './parse.js';
import { plainJsonb } from './plain.js';

/** In such a text each character is one byte, and none needs an escape. */
const PLAIN = /^[ !#-[\]-~]*$/;

export function quoteJson(text: string): string {
  return PLAIN.test(text) ? `"${text}"` : JSON.stringify(text);
}

function compareKeys(left: string, right: string): number {
  if (PLAIN.test(left) && PLAIN.test(right)) return left.length - right.length || (left < right ? -1 : 1);
  return Buffer.byteLength(left) - Buffer.byteLength(right) || Buffer.compare(Buffer.from(left), Buffer.from(right));
}

/** In `jsonb`'s order: shorter keys first, then by their bytes. */
export function sortedEntries<Member>(object: ReadonlyMap<string, Member>): [string, Member][] {
  return [...object].sort(([left], [right]) => compareKeys(left, right));
}

export function printJsonb(json: Json): string {
  if (typeof json === 'string') return quoteJson(json);
  if (json instanceof JsonNumber) return json.text;
  if (json === null || typeof json === 'boolean') return String(json);
  let items = '';
  if (Array.isArray(json)) {
    for (const item of json) items += `${items && ', '}${printJsonb(item)}`;
    return `[${items}]`;
  }
  for (const [key, value] of sortedEntries(json)) items += `${items && ', '}${quoteJson(key)}: ${printJsonb(value)}`;
  return `{${items}}`;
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
