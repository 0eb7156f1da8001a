/**
 * JSON's operators with constant paths, as DuckDB's own operations. DuckDB prints JSON without spaces, and respells numbers with a
 * fraction and some escapes, so its answer is taken only where that can be undone. The host has the other rows.
 */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce, withValue } from '../../translate/evaluate-once.js';
import { Expr } from '../../translate/expr.js';
import { T } from '../../types/builtin.js';
import { type Json, JsonNumber } from '../../types/json/parse.js';
import { printJsonb, quoteJson } from '../../types/json/print.js';
import { requiredTexts } from './operations.js';

export interface Step {
  /** In DuckDB's path syntax. */
  readonly path: string;
  readonly key?: string;
  /** PostgreSQL may find something where DuckDB finds nothing. */
  readonly isPartial?: boolean;
}

/** Text that JSON and DuckDB's paths both spell as it is. */
const isPlain = (text: string): boolean => text !== '' && text !== '*' && quoteJson(text).length === text.length + 2;

export const keyStep = (key: string): Step | undefined => (isPlain(key) ? { path: `."${key}"`, key } : undefined);

/** To the first and the last index, a scalar is an array of itself. */
export const indexStep = (index: number): Step => ({
  path: `[${index < 0 ? '#' : ''}${index}]`,
  isPartial: index === 0 || index === -1,
});

/** In a path, a number may be an index or a key. */
export function pathStep(text: string): Step | undefined {
  if (/^(0|-?[1-9]\d{0,8})$/.test(text)) return { ...indexStep(Number(text)), isPartial: true };
  return /^\s*[+-]?\d+$/.test(text) ? undefined : keyStep(text);
}

export type ByHost = (json: Expr) => Sql;

/** A DuckDB STRUCT or MAP also passes for json, but takes no path. */
export const isHeldAsJson = ({ type }: Expr): boolean => type.storage === T.json.storage;
export const isJsonb = ({ type }: Expr): boolean => type.oid === T.jsonb.oid;

interface Place {
  readonly document: Expr;
  readonly steps: readonly Step[];
  /** The same value, as the host finds it in a document. */
  readonly find: (document: Expr) => Expr;
}

/** What each result of `->` was taken from, so that a chain of operators reads the document once. */
const places = new WeakMap<Sql, Place>();

const placeOf = (json: Expr): Place =>
  places.get(json.sql) ?? { document: json, steps: [], find: (document) => document };
export const pathOf = (steps: readonly Step[], end = ''): string =>
  quoteText(`$${steps.map(({ path }) => path).join('')}${end}`);
const isPartial = (steps: readonly Step[]): boolean => steps.some((step) => step.isPartial);

/** The search goes by its first character, so it leaves out the opening quote. */
export const mentions = (json: Expr | Sql, text: string): Sql =>
  SQL`contains(${json}, ${quoteText(text.replace(/^"/, ''))})`;

/** Printed by DuckDB, with no fraction, no escape, and nothing in a string that `respaced` would take for punctuation. */
const RESPACEABLE = quoteText(String.raw`(?:[\[\]{},:0-9-]|true|false|null|"(?:[^"\\,:][^"\\,]*)?")*`);
const respaced = (printed: Sql): Sql => SQL`replace(replace(${printed}, ',', ', '), '":', '": ')`;

/** jsonb's text of a value that DuckDB has printed, where that can be told. */
export const respacedOrNull = (printed: Sql): Sql =>
  SQL`CASE WHEN starts_with(${printed}, '"') AND NOT contains(${printed}, '\\') THEN ${printed}
    WHEN regexp_full_match(${printed}, ${RESPACEABLE}) THEN ${respaced(printed)} END`;

/** A number as it is written, where its key occurs only once in the document. */
function writtenNumber(document: Expr, key: string | undefined): Sql {
  if (key === undefined) return SQL`NULL`;
  const label = quoteText(`${key}": `);
  return SQL`CASE WHEN split_part(${document}, ${label}, 3) = ''
    THEN split_part(split_part(split_part(${document}, ${label}, 2), ',', 1), '}', 1) END`;
}

/** For the rows where the first try gave NULL. */
function secondTry(document: Expr, steps: readonly Step[], wantsText: boolean, byHost: Sql): Sql {
  const { key } = steps.at(-1) ?? {};
  const kind = SQL`json_type(${document}, ${pathOf(steps)})`;
  const isThere = isPartial(steps) ? 'true' : SQL`${kind} ${wantsText ? "<> 'NULL'" : 'IS NOT NULL'}`;
  return SQL`CASE ${key === undefined ? '' : SQL`WHEN NOT ${mentions(document, `${key}": `)} THEN NULL`}
    WHEN ${kind} = 'DOUBLE' THEN coalesce(${writtenNumber(document, key)}, ${byHost})
    WHEN ${isThere} THEN ${byHost} END`;
}

export const unlessRespelled = (text: Sql): Sql =>
  SQL`CASE WHEN ${text} >= ':' THEN CASE WHEN ascii(${text}) NOT IN (91, 123) THEN ${text} END
    WHEN NOT (contains(${text}, '.') OR contains(${text}, 'e')) OR TRY_CAST(${text} AS DOUBLE) IS NULL THEN ${text} END`;

/** In json a key may be repeated, where DuckDB takes the first and PostgreSQL the last, or be spelled with escapes. */
function hasKeysOnce(document: Expr, steps: readonly Step[]): Sql {
  const labels = steps.flatMap(({ key }) => (key === undefined ? [] : quoteJson(key)));
  const tests = labels.map(
    (label) =>
      SQL`strlen(${document}) - strlen(replace(${document}, ${quoteText(label)}, '')) <= ${Buffer.byteLength(label)}`,
  );
  const escapes = labels.some((label) => label.includes('/')) ? '\\' : '\\u';
  return SQL`(${SQL.join([SQL`NOT ${mentions(document, escapes)}`, ...tests], ' AND ')})`;
}

/** Of json, which also keeps the minus of a zero. */
function writtenTextAt(document: Expr, steps: readonly Step[], byHost: Sql): Sql {
  const isSure = hasKeysOnce(document, steps);
  const found = withValue(SQL`nullif(json_extract_string(${document}, ${pathOf(steps)}), '0')`, unlessRespelled);
  const isAbsent = isPartial(steps)
    ? 'false'
    : SQL`${isSure} AND coalesce(json_type(${document}, ${pathOf(steps)}), 'NULL') = 'NULL'`;
  return SQL`coalesce(CASE WHEN ${isSure} THEN ${found} END, CASE WHEN NOT (${isAbsent}) THEN ${byHost} END)`;
}

/** `->>` and `#>>`. */
export function textAt(json: Expr, further: readonly Step[], byHost: ByHost): Sql {
  const place = placeOf(json);
  const steps = [...place.steps, ...further];
  return evaluatedOnce(place.document, (document) => {
    const slow = byHost(place.find(document));
    if (!isJsonb(document)) return writtenTextAt(document, steps, slow);
    const quick = withValue(SQL`json_extract_string(${document}, ${pathOf(steps)})`, unlessRespelled);
    const ofContainer = withValue(
      printedAt(document, steps),
      (printed) => SQL`CASE WHEN ascii(${printed}) IN (91, 123) THEN ${respacedOrNull(printed)} END`,
    );
    return SQL`coalesce(${quick}, ${secondTry(document, steps, true, SQL`coalesce(${ofContainer}, ${slow})`)})`;
  });
}

export const printedAt = (document: Expr, steps: readonly Step[]): Sql =>
  SQL`CAST(json_extract(${document}, ${pathOf(steps)}) AS VARCHAR)`;

/** `->` and `#>`. `byHost` gives text. With `mayMerge`, a later operator reads the document in place of this result. */
export function jsonAt(json: Expr, further: readonly Step[], byHost: ByHost, mayMerge: boolean): Sql {
  const place = placeOf(json);
  const steps = [...place.steps, ...further];
  const text = evaluatedOnce(place.document, (document) => {
    // Only the host gives a part of json as it was written.
    if (!isJsonb(document)) return byHost(place.find(document));
    const quick = withValue(printedAt(document, steps), respacedOrNull);
    return SQL`coalesce(${quick}, ${secondTry(document, steps, false, byHost(place.find(document)))})`;
  });
  const sql = SQL`CAST(${text} AS JSON)`;
  if (mayMerge)
    places.set(sql, {
      document: place.document,
      steps,
      find: (document) => new Expr(byHost(place.find(document)), T.text),
    });
  return sql;
}

/** The place of a value that DuckDB finds whenever PostgreSQL does. */
function certainPlace(json: Expr): Place {
  const place = placeOf(json);
  return isPartial(place.steps) || !isJsonb(json) ? { document: json, steps: [], find: (document) => document } : place;
}

/** `jsonb_typeof` of a member. */
export function typeAt(json: Expr): Sql | undefined {
  const { document, steps } = certainPlace(json);
  if (steps.length === 0) return undefined;
  return withValue(
    SQL`json_type(${document}, ${pathOf(steps)})`,
    (kind) =>
      SQL`CASE WHEN ${kind} = 'VARCHAR' THEN 'string' WHEN ${kind} IN ('BIGINT', 'UBIGINT', 'DOUBLE') THEN 'number' ELSE lower(${kind}) END`,
  );
}

/** `jsonb_array_length`. DuckDB gives 0 for what is no array. */
export function lengthAt(json: Expr, general: ByHost): Sql {
  const { document: whole, steps, find } = certainPlace(json);
  return evaluatedOnce(whole, (document) => {
    const length = SQL`CAST(json_array_length(${document}, ${pathOf(steps)}) AS INTEGER)`;
    const isEmpty = SQL`${printedAt(document, steps)} = '[]'`;
    return withValue(
      length,
      (found) =>
        SQL`CASE WHEN ${found} > 0 THEN ${found} WHEN ${found} = 0 THEN CASE WHEN ${isEmpty} THEN 0 ELSE ${general(find(document))} END END`,
    );
  });
}

const hasElement = (json: Expr | Sql, steps: readonly Step[], printed: string): Sql =>
  SQL`list_contains(CAST(json_extract(${json}, ${pathOf(steps, '[*]')}) AS VARCHAR[]), ${quoteText(printed)})`;

/** `?`, `?|` and `?&`. */
export function hasKeys(json: Expr, keys: readonly string[], every: boolean): Sql | undefined {
  if (keys.length === 0 || !keys.every(isPlain)) return undefined;
  const { document, steps } = certainPlace(json);
  const has = (text: Sql, key: string): Sql => SQL`CASE WHEN NOT ${mentions(text, quoteJson(key))} THEN false
    WHEN starts_with(${text}, '{') THEN json_exists(${text}, ${quoteText(`$."${key}"`)})
    WHEN starts_with(${text}, '[') THEN ${hasElement(text, [], quoteJson(key))}
    ELSE ${text} = ${quoteText(quoteJson(key))} END`;
  const test = (text: Sql): Sql =>
    SQL`(${SQL.join(
      keys.map((key) => has(text, key)),
      every ? ' AND ' : ' OR ',
    )})`;
  return evaluatedOnce(document, (whole) => {
    if (steps.length === 0) return test(SQL`CAST(${whole} AS VARCHAR)`);
    const isMentioned = SQL.join(
      keys.map((key) => mentions(whole, quoteJson(key))),
      ' OR ',
    );
    return SQL`CASE WHEN ${isMentioned} THEN ${withValue(printedAt(whole, steps), test)} WHEN json_exists(${whole}, ${pathOf(steps)}) THEN false END`;
  });
}

const isScalar = (json: Json): boolean => !Array.isArray(json) && !(json instanceof Map);

/** A scalar whose text DuckDB prints for no other value. */
function printedAlike(json: Json): string | undefined {
  const isAlike =
    json instanceof JsonNumber ? /^-?\d{1,18}$/.test(json.text) : typeof json !== 'string' || isPlain(json);
  return isScalar(json) && isAlike ? printJsonb(json) : undefined;
}

/** Conditions that together prove that the value at `steps` contains `part`; `undefined` stands for one that cannot be written. */
function proofs(document: Expr, steps: readonly Step[], part: Json, isTop = false): (Sql | undefined)[] {
  if (part instanceof Map && part.size > 0)
    return [...part].flatMap(([key, value]) => {
      const step = keyStep(key);
      return step ? proofs(document, [...steps, step], value) : [undefined];
    });
  const test = (json: Json, condition: (printed: string) => Sql): Sql | undefined => {
    const printed = printedAlike(json);
    return printed === undefined ? undefined : condition(printed);
  };
  if (Array.isArray(part) && part.length > 0)
    return part.map((item) => test(item, (printed) => hasElement(document, steps, printed)));
  // At the top, an array contains each of its scalars.
  if (isTop) return [test(part, (printed) => hasElement(document, steps, printed))];
  return [test(part, (printed) => SQL`${printedAt(document, steps)} = ${quoteText(printed)}`)];
}

/** So many tests of one document cost less than the host. */
const MAX_TESTS = 8;

/** `@>`. A search of the text rules out most rows, and DuckDB confirms most others. */
export function containsConstant(json: Expr, part: Json, byHost: ByHost): Sql {
  const { document: whole, steps, find } = certainPlace(json);
  return evaluatedOnce(whole, (document) => {
    // A member that is not there contains nothing, but gives NULL.
    const no = steps.length === 0 ? 'false' : SQL`CASE WHEN json_exists(${document}, ${pathOf(steps)}) THEN false END`;
    const slow = byHost(find(document));
    const lacks = requiredTexts(part)
      .slice(0, MAX_TESTS)
      .map((text) => SQL`NOT ${mentions(document, text)}`);
    const conditions = proofs(document, steps, part, true);
    const isProvable = conditions.length <= MAX_TESTS && !conditions.includes(undefined);
    const branches = [
      ...(lacks.length > 0 ? [SQL`WHEN ${SQL.join(lacks, ' OR ')} THEN ${no}`] : []),
      ...(isProvable ? [SQL`WHEN ${SQL.join(conditions, ' AND ')} THEN true`] : []),
    ];
    return branches.length > 0 ? SQL`CASE ${SQL.join(branches, ' ')} ELSE ${slow} END` : slow;
  });
}

const FLAT_ARRAY = quoteText(String.raw`\[(?:[,0-9-]|true|false|null|"[^"\\]*")*\]`);

/** An array's elements as a list of texts. */
export function elementsOf(json: Expr, wantsText: boolean, byHost: ByHost): Sql {
  const { document: whole, steps, find } = certainPlace(json);
  const elements = (array: Sql): Sql =>
    wantsText
      ? SQL`CASE WHEN regexp_full_match(${array}, ${FLAT_ARRAY}) THEN json_extract_string(${array}, '$[*]') END`
      : SQL`CASE WHEN starts_with(${array}, '[') AND regexp_full_match(${array}, ${RESPACEABLE})
          THEN list_transform(CAST(json_extract(${array}, '$[*]') AS VARCHAR[]), lambda element: ${respaced(SQL`element`)}) END`;
  return evaluatedOnce(
    whole,
    (document) => SQL`coalesce(${withValue(printedAt(document, steps), elements)}, ${byHost(find(document))})`,
  );
}

/** An object's keys, in jsonb's order, which is that of its text. DuckDB gives none for what is no object. */
export function keysOf(json: Expr, byHost: ByHost): Sql {
  return evaluatedOnce(
    json,
    (document) => SQL`CASE WHEN starts_with(${document}, '{') THEN json_keys(${document}) ELSE ${byHost(document)} END`,
  );
}
