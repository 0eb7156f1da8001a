/** Finds or changes one member of a jsonb in its text. Each function gives nothing for what is unusual, which operations.ts then does. */

import { afterString, valueEnd } from './members.js';

/** Such a key's text is its bytes, so it sorts as it is written. */
const PLAIN_KEY = /^[ !#-[\]-~]*$/;

/** Where a key's member is or would go. `value` and `end` are `start` if there is none. */
interface Place {
  readonly start: number;
  readonly value: number;
  readonly end: number;
}

function hasPlainKey(text: string, start: number, end: number): boolean {
  for (let at = start + 1; at < end - 1; at++) if (text.charCodeAt(at) > 126 || text[at] === '\\') return false;
  return text[start] === '"' && text[end] === ':' && text[end + 1] === ' ';
}

/** `open` is the place of the object's brace. Shorter keys come first. */
function placeOf(text: string, open: number, key: string): Place | undefined {
  if (text[open] !== '{' || !PLAIN_KEY.test(key)) return undefined;
  let start = open + 1;
  while (text[start] !== '}') {
    const afterKey = afterString(text, start);
    if (!hasPlainKey(text, start, afterKey)) return undefined;
    const longer = afterKey - start - 2 - key.length;
    const own = longer === 0 ? text.slice(start + 1, afterKey - 1) : '';
    if (longer > 0 || (longer === 0 && own > key)) break;
    const end = valueEnd(text, afterKey);
    if (longer === 0 && own === key) return { start, value: afterKey + 2, end };
    start = text[end] === ',' ? end + 2 : end;
  }
  return { start, value: start, end: start };
}

/** Only of an element that is there. */
function placeOfElement(text: string, open: number, index: string): Place | undefined {
  if (text[open + 1] === ']' || !/^\d{1,9}$/.test(index)) return undefined;
  for (let start = open + 1, left = Number(index); ; left--) {
    const end = valueEnd(text, start);
    if (left === 0) return { start, value: start, end };
    if (text[end] !== ',') return undefined;
    start = end + 2;
  }
}

function withValue(text: string, { start, value, end }: Place, key: string, json: string): string {
  if (end > start) return text.slice(0, value) + json + text.slice(end);
  const [before, after] = text[start] !== '}' ? ['', ', '] : [text[start - 1] === '{' ? '' : ', ', ''];
  return `${text.slice(0, start)}${before}"${key}": ${json}${after}${text.slice(start)}`;
}

function withoutMember(text: string, { start, end }: Place): string {
  if (end === start) return text;
  if (text[end] === ',') return text.slice(0, start) + text.slice(end + 2);
  return text.slice(0, text[start - 1] === ' ' ? start - 2 : start) + text.slice(end);
}

type Path = readonly (string | null)[];

/** `change` gets the place at the end of a path, the last key, and whether that is an index. */
function changedAt(
  text: string,
  path: Path,
  change: (place: Place, key: string, isElement: boolean) => string | undefined,
): string | undefined {
  let open = 0;
  for (let depth = 0; depth < path.length; depth++) {
    const key = path[depth] ?? null;
    const place = key === null ? undefined : (text[open] === '[' ? placeOfElement : placeOf)(text, open, key);
    if (key === null || !place) return undefined;
    if (depth === path.length - 1) return change(place, key, text[open] === '[');
    if (place.end === place.start) return text;
    open = place.value;
  }
  return undefined;
}

/** Sets the member at the end of a path to a jsonb's text, or with no text, deletes it. */
export const spliced = (text: string, path: Path, json?: string): string | undefined =>
  changedAt(text, path, (place, key) =>
    json === undefined ? withoutMember(text, place) : withValue(text, place, key, json),
  );

export const inserted = (text: string, path: Path, json: string, isAfter: boolean): string | undefined =>
  changedAt(text, path, (place, key, isElement) => {
    const { start, end } = place;
    if (!isElement) return end === start ? withValue(text, place, key, json) : undefined;
    return isAfter
      ? `${text.slice(0, end)}, ${json}${text.slice(end)}`
      : `${text.slice(0, start)}${json}, ${text.slice(start)}`;
  });

/** Texts that differ may be of equal numbers, or of containers of which one holds the other. */
const MAY_MATCH_OTHERS = /^[[{]|^-?\d+\./;

/** Whether one object contains another. */
export function containsScalars(object: string, part: string): boolean | undefined {
  if (object[0] !== '{' || part[0] !== '{') return undefined;
  for (let start = 1; part[start] !== '}'; ) {
    const afterKey = afterString(part, start);
    const place = hasPlainKey(part, start, afterKey) && placeOf(object, 0, part.slice(start + 1, afterKey - 1));
    if (!place) return undefined;
    const end = valueEnd(part, afterKey);
    const [own, wanted] = [object.slice(place.value, place.end), part.slice(afterKey + 2, end)];
    if (own !== wanted) return own && (MAY_MATCH_OTHERS.test(own) || MAY_MATCH_OTHERS.test(wanted)) ? undefined : false;
    start = part[end] === ',' ? end + 2 : end;
  }
  return true;
}

/** Each member costs a pass over the first object. */
const MAX_MERGED_MEMBERS = 8;

export function merged(object: string, other: string): string | undefined {
  if (object[0] !== '{' || other[0] !== '{') return undefined;
  let result: string | undefined = object;
  for (let start = 1, count = 1; result !== undefined && other[start] !== '}'; count++) {
    const afterKey = afterString(other, start);
    if (count > MAX_MERGED_MEMBERS || !hasPlainKey(other, start, afterKey)) return undefined;
    const end = valueEnd(other, afterKey);
    result = spliced(result, [other.slice(start + 1, afterKey - 1)], other.slice(afterKey + 2, end));
    start = other[end] === ',' ? end + 2 : end;
  }
  return result;
}
