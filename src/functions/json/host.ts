/** json keeps its text as it was written, and jsonb's is canonical, so both are taken apart as text. */

import { hostFunction } from '../../translate/library.js';
import { parseJson, parseRepeated } from '../../types/json/parse.js';
import { normalizeJsonb, printJsonb } from '../../types/json/print.js';
import { arrayElements, objectMembers, valuesOfKey } from './members.js';
import {
  assignPath,
  concatenate,
  contains,
  editPath,
  hasKey,
  invalid,
  type PathEdit,
  printPretty,
  requiredTexts,
  sortKey,
  stripNulls,
  stripNullsOfText,
  withoutKeys,
} from './operations.js';
import { containsScalars, inserted, merged, spliced } from './splice.js';

const EDITS: readonly PathEdit[] = ['set', 'replace', 'before', 'after', 'delete'];

/** To `->` with an index, a jsonb scalar is an array of itself. */
export const ARRAY_OR_SCALAR = '[]';

const opening = (text: string): string => text.trimStart().charAt(0);

/** `only` is the bracket of the one kind of container that the step applies to. */
function membersAt(text: string, step: string | null, only: string): string[] {
  const kind = opening(text);
  if (only === ARRAY_OR_SCALAR) return membersAt(kind === '{' || kind === '[' ? text : `[${text}]`, step, '[');
  if (step === null || (kind !== '{' && kind !== '[') || (only !== '' && only !== kind)) return [];
  if (kind === '{') return valuesOfKey(text, step);
  const element = /^\s*[+-]?\d+$/.test(step) ? arrayElements(text).at(Number(step)) : undefined;
  return element === undefined ? [] : [element];
}

/** Where keys are repeated, the last that leads to a value counts. */
function follow(text: string, path: readonly (string | null)[], only: string, depth = 0): string | undefined {
  const step = path[depth];
  if (step === undefined) return text;
  let found: string | undefined;
  for (const inner of membersAt(text, step, only)) found = follow(inner, path, only, depth + 1) ?? found;
  return found;
}

function unquoted(text: string): string | null {
  if (opening(text) === '"') return text.includes('\\') ? String(parseJson(text)) : text.trim().slice(1, -1);
  return text.trim() === 'null' ? null : text;
}

let lastPart: { readonly text: string; required?: readonly string[] } | undefined;

/** A search for these rules most documents out, unparsed. It pays only for a part that comes again. */
function textsRequiredBy(text: string): readonly string[] {
  if (lastPart?.text === text) lastPart.required ??= requiredTexts(parseRepeated(text));
  else lastPart = { text };
  return lastPart.required ?? [];
}

const SPLICES: Readonly<
  Record<string, (text: string, path: readonly (string | null)[], value: string) => string | undefined>
> = {
  set: spliced,
  delete: (text, path) => spliced(text, path),
  before: (text, path, value) => inserted(text, path, value, false),
  after: (text, path, value) => inserted(text, path, value, true),
};

const TWO = ['VARCHAR', 'VARCHAR'] as const;

const UNARY: Readonly<Record<string, (text: string) => string>> = {
  strip_nulls: (text) => printJsonb(stripNulls(parseJson(text))),
  strip_nulls_compact: stripNullsOfText,
  // Only stored SQL asks for it.
  pretty: (text) => printPretty(parseJson(text)),
};

export const JSON_HOST = [
  hostFunction(
    { name: 'duckgres_json_get', parameters: ['VARCHAR', 'VARCHAR[]', 'VARCHAR', 'BOOLEAN'], returns: 'VARCHAR' },
    (_, text, path, only, asText) => {
      const found = follow(text.trim(), path, only);
      return found === undefined ? null : asText ? unquoted(found) : found;
    },
  ),
  /** An array's elements, or an object's keys and values in turn. */
  hostFunction(
    { name: 'duckgres_json_members', parameters: [...TWO, 'BOOLEAN'], returns: 'VARCHAR[]' },
    (_, text, kind, asText) => {
      if (opening(text) !== kind)
        throw invalid(`cannot take this JSON value apart as ${kind === '[' ? 'an array' : 'an object'}`);
      if (kind === '[') return asText ? arrayElements(text).map(unquoted) : arrayElements(text);
      return objectMembers(text).map((part, place) => (asText || place % 2 === 0 ? unquoted(part) : part));
    },
  ),
  hostFunction(
    { name: 'duckgres_json_print', parameters: TWO, returns: 'VARCHAR' },
    (_, how, text) => UNARY[how]?.(text) ?? normalizeJsonb(text),
  ),
  hostFunction({ name: 'duckgres_jsonb_key', parameters: ['VARCHAR'], returns: 'BLOB' }, (_, text) =>
    Buffer.from(text === '[]' ? '' : sortKey(parseJson(text))),
  ),
  hostFunction(
    { name: 'duckgres_jsonb_contains', parameters: TWO, returns: 'BOOLEAN' },
    (_, whole, part) =>
      textsRequiredBy(part).every((text) => whole.includes(text)) &&
      (containsScalars(whole, part) ?? contains(parseJson(whole), parseRepeated(part))),
  ),
  hostFunction(
    { name: 'duckgres_jsonb_has', parameters: ['VARCHAR', 'VARCHAR[]', 'BOOLEAN'], returns: 'BOOLEAN' },
    (_, text, keys, every) => {
      const has = (key: string): boolean =>
        text.startsWith('{') ? valuesOfKey(text, key).length > 0 : hasKey(parseJson(text), key);
      return every ? keys.every((key) => key === null || has(key)) : keys.some((key) => key !== null && has(key));
    },
  ),
  hostFunction(
    { name: 'duckgres_jsonb_concat', parameters: TWO, returns: 'VARCHAR' },
    (_, a, b) => merged(a, b) ?? printJsonb(concatenate(parseJson(a), parseRepeated(b))),
  ),
  hostFunction(
    { name: 'duckgres_jsonb_without', parameters: ['VARCHAR', 'VARCHAR[]'], returns: 'VARCHAR' },
    (_, text, keys) =>
      (keys.length > 0 && text.startsWith('{')
        ? keys.reduce<string | undefined>((left, key) => left && spliced(left, [key]), text)
        : undefined) ?? printJsonb(withoutKeys(parseJson(text), keys)),
  ),
  hostFunction(
    { name: 'duckgres_jsonb_assign', parameters: ['VARCHAR', 'VARCHAR[]', 'VARCHAR'], returns: 'VARCHAR' },
    (_, text, path, value) => printJsonb(assignPath(parseJson(text), path, parseJson(value))),
  ),
  hostFunction(
    { name: 'duckgres_jsonb_edit', parameters: ['VARCHAR', 'VARCHAR[]', ...TWO], returns: 'VARCHAR' },
    (_, text, path, edit, value) =>
      SPLICES[edit]?.(text, path, value) ??
      printJsonb(editPath(parseJson(text), path, EDITS.find((known) => known === edit) ?? 'set', parseRepeated(value))),
  ),
];
