/** What jsonb's functions do, on parsed values. */

import { PgError } from '../../pg/error.js';
import { decimalText, parseDecimal, withoutTrailingZeros } from '../../types/decimal.js';
import { type Json, JsonNumber, parseJson } from '../../types/json/parse.js';
import { printJsonb, quoteJson, sortedEntries } from '../../types/json/print.js';

export const invalid = (message: string): PgError => new PgError('invalid_parameter_value', message);

const isContainer = (json: Json): json is Json[] | Map<string, Json> => Array.isArray(json) || json instanceof Map;

/** Sorts below, for negative numbers, as their digits sort above. */
function numberKey({ text }: JsonNumber): string {
  const { unscaled, scale } = withoutTrailingZeros(parseDecimal(text) ?? { unscaled: 0n, scale: 0 });
  if (unscaled === 0n) return '1';
  const digits = decimalText({ unscaled: unscaled < 0n ? -unscaled : unscaled, scale: 0 });
  const key = String(500_000 + digits.length - scale) + digits.replace(/0+$/, '');
  return unscaled > 0n ? `2${key}!` : `0${key.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

/** Text whose order is that of jsonb: null, strings, numbers, booleans, arrays, objects. */
export function sortKey(json: Json): string {
  const counted = (items: readonly string[]): string => String(items.length).padStart(9, '0') + items.join('');
  if (json === null) return 'a';
  if (typeof json === 'string') return `b${json}\0`;
  if (json instanceof JsonNumber) return `c${numberKey(json)}`;
  if (typeof json === 'boolean') return `d${Number(json)}`;
  return Array.isArray(json)
    ? `e${counted(json.map(sortKey))}`
    : `f${counted(sortedEntries(json).map(([key, value]) => sortKey(key) + sortKey(value)))}`;
}

export function contains(whole: Json, part: Json, isTop = true): boolean {
  if (whole instanceof Map && part instanceof Map)
    return [...part].every(([key, value]) => whole.has(key) && contains(whole.get(key) ?? null, value, false));
  if (Array.isArray(whole) && (Array.isArray(part) || (isTop && !isContainer(part)))) {
    return (Array.isArray(part) ? part : [part]).every((item) =>
      whole.some((candidate) => contains(candidate, item, false)),
    );
  }
  if (!(whole instanceof JsonNumber && part instanceof JsonNumber)) return whole === part;
  return whole.text === part.text || (Number(whole.text) === Number(part.text) && numberKey(whole) === numberKey(part));
}

/** Pieces of text that every document which contains `part` has. An equal number may have other trailing zeros. */
export function requiredTexts(part: Json, label = ''): string[] {
  if (part instanceof Map) return [...part].flatMap(([key, value]) => requiredTexts(value, `${quoteJson(key)}: `));
  if (Array.isArray(part)) return [label, ...part.flatMap((item) => requiredTexts(item))].filter(Boolean);
  return [label + (part instanceof JsonNumber ? part.text.replace(/\.0*$|(\.\d*[1-9])0+$/, '$1') : printJsonb(part))];
}

export function hasKey(json: Json, key: string): boolean {
  return json instanceof Map ? json.has(key) : Array.isArray(json) ? json.includes(key) : json === key;
}

export function concatenate(a: Json, b: Json): Json {
  if (a instanceof Map && b instanceof Map) return new Map([...a, ...b]);
  return [...(Array.isArray(a) ? a : [a]), ...(Array.isArray(b) ? b : [b])];
}

export function withoutKeys(json: Json, keys: readonly (string | null)[]): Json {
  if (!isContainer(json)) throw invalid('cannot delete from scalar');
  return json instanceof Map
    ? new Map([...json].filter(([key]) => !keys.includes(key)))
    : json.filter((item) => typeof item !== 'string' || !keys.includes(item));
}

export type PathEdit = 'set' | 'replace' | 'before' | 'after' | 'delete';

function editArray(array: Json[], index: number, edit: PathEdit, value: Json): Json[] {
  const at = index < 0 ? array.length + index : index;
  if (at < 0 || at >= array.length)
    return edit === 'replace' || edit === 'delete' ? array : at < 0 ? [value, ...array] : [...array, value];
  if (edit === 'delete') return array.toSpliced(at, 1);
  return edit === 'before' || edit === 'after'
    ? array.toSpliced(edit === 'after' ? at + 1 : at, 0, value)
    : array.with(at, value);
}

export function editPath(json: Json, path: readonly (string | null)[], edit: PathEdit, value: Json, depth = 0): Json {
  const step = path[depth];
  if (!isContainer(json) && depth === 0) throw invalid(`cannot ${edit === 'delete' ? 'delete' : 'set'} path in scalar`);
  if (step === undefined || !isContainer(json)) return json;
  // With nothing to change, PostgreSQL does not look at the path.
  const isEmpty = (Array.isArray(json) ? json.length : json.size) === 0;
  if (depth === 0 && isEmpty && (edit === 'delete' || edit === 'replace')) return json;
  if (step === null) throw new PgError('null_value_not_allowed', `path element at position ${depth + 1} is null`);
  const deeper = (inner: Json): Json => editPath(inner, path, edit, value, depth + 1);
  const isLast = depth === path.length - 1;
  if (Array.isArray(json)) {
    if (!INDEX.test(step))
      throw new PgError(
        'invalid_text_representation',
        `path element at position ${depth + 1} is not an integer: "${step}"`,
      );
    const inner = json.at(Number(step));
    return isLast
      ? editArray(json, Number(step), edit, value)
      : inner === undefined
        ? json
        : json.with(Number(step), deeper(inner));
  }
  const inner = json.get(step);
  if (inner === undefined && (!isLast || edit === 'replace' || edit === 'delete')) return json;
  if (isLast && edit === 'delete') return withoutKeys(json, [step]);
  if (isLast && inner !== undefined && (edit === 'before' || edit === 'after'))
    throw invalid('cannot replace existing key');
  return new Map(json).set(step, isLast ? value : deeper(inner ?? null));
}

const INDEX = /^\s*[+-]?\d+$/;
/** How far past an array's end an assignment may reach. */
const MAX_PADDING = 10_000_000;

/** `json[a][b] = value`. What the path lacks is made: an array for an integer, padded with nulls, and else an object. */
export function assignPath(json: Json | undefined, path: readonly (string | null)[], value: Json, depth = 0): Json {
  const step = path[depth];
  if (step === undefined) return value;
  if (step === null) throw new PgError('null_value_not_allowed', 'jsonb subscript in assignment must not be null');
  const container = json !== undefined ? json : INDEX.test(step) ? [] : new Map<string, Json>();
  if (!isContainer(container)) throw invalid('cannot replace existing key');
  if (container instanceof Map) return container.set(step, assignPath(container.get(step), path, value, depth + 1));
  const position = `path element at position ${depth + 1}`;
  if (!INDEX.test(step)) throw new PgError('invalid_text_representation', `${position} is not an integer: "${step}"`);
  const index = Number(step);
  if (index < -container.length && json !== undefined) throw invalid(`${position} is out of range: ${index}`);
  if (index > container.length + MAX_PADDING) throw new PgError('program_limit_exceeded', `${position} is too large`);
  const at = index < 0 ? Math.max(0, container.length + index) : index;
  const item = assignPath(container[at], path, value, depth + 1);
  while (container.length < at) container.push(null);
  container[at] = item;
  return container;
}

export function stripNulls(json: Json): Json {
  if (json instanceof Map)
    return new Map([...json].filter(([, value]) => value !== null).map(([key, value]) => [key, stripNulls(value)]));
  return Array.isArray(json) ? json.map(stripNulls) : json;
}

const TOKEN = /"(?:[^"\\]|\\.)*"|[^\s"[\]{},:]+|\S/gs;

/** Of json, which keeps its numbers as they are written, and its repeated keys. It loses its spaces. */
export function stripNullsOfText(text: string): string {
  const kept: string[] = [];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === 'null' && kept.at(-1) === ':') kept.length -= kept.at(-3) === ',' ? 3 : 2;
    else if (token !== ',' || kept.at(-1) !== '{')
      kept.push(token.includes('\\') ? printJsonb(parseJson(token)) : token);
  }
  return kept.join('');
}

export function printPretty(json: Json, indent = ''): string {
  if (!isContainer(json)) return printJsonb(json);
  const inner = `${indent}    `;
  const lines =
    json instanceof Map
      ? sortedEntries(json).map(([key, value]) => `${quoteJson(key)}: ${printPretty(value, inner)}`)
      : json.map((item) => printPretty(item, inner));
  const [open, close] = json instanceof Map ? '{}' : '[]';
  return `${open}${lines.map((line) => `\n${inner}${line}`)}\n${indent}${close}`;
}
