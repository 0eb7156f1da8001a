/** Reading and changing JSON. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { inputText } from '../../translate/coercion/text-io.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import { Expr } from '../../translate/expr.js';
import {
  type Emit,
  type Emitter,
  type Library,
  operator,
  type Routine,
  scalar,
  setReturning,
} from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { arrayOf, T } from '../../types/builtin.js';
import { parseJson } from '../../types/json/parse.js';
import { all, asText, fail, knownText } from '../shorthand.js';
import { BUILDING } from './building.js';
import {
  containsConstant,
  elementsOf,
  hasKeys,
  indexStep,
  isHeldAsJson,
  isJsonb,
  jsonAt,
  keyStep,
  keysOf,
  lengthAt,
  pathStep,
  type Step,
  textAt,
  typeAt,
} from './constant-path.js';
import { ARRAY_OR_SCALAR, JSON_HOST } from './host.js';
import { ISO_MOMENT } from './iso-moments.js';
import { BY_INDEX, BY_KEY, memberByColumn, type VaryingStep } from './varying-path.js';

const TEXT = 'CAST($1 AS VARCHAR)';
const json = (sql: string): string => `CAST(${sql} AS JSON)`;

const GIVE_MEMBERS = ['->', '#>', 'jsonb_extract_path'];

/** The constants in a text array that is known at translation and has no NULL. */
function knownTexts({ known, facts }: Expr): string[] | undefined {
  const items: readonly unknown[] | undefined = Array.isArray(known) ? known : facts.members?.map(knownText);
  const texts = items?.filter((item) => typeof item === 'string');
  return texts?.length === items?.length ? texts : undefined;
}

/** `path` and `only` are for the host, and `stepsOf` gives the same path for DuckDB where it is constant. */
function member(
  path: string,
  only: string,
  wantsText: boolean,
  stepsOf: (argument: Expr) => (Step | undefined)[],
  varying?: VaryingStep,
): Emitter {
  return (call, value, argument) => {
    const given = isHeldAsJson(value) ? stepsOf(argument) : [];
    const steps = given.filter((step) => step !== undefined);
    const byHost = (of: Expr, step = argument): Sql =>
      fillTemplate(`duckgres_json_get(${TEXT}, ${path}, '${only}', ${wantsText})`, [of, step]);
    if (steps.length === 0 || steps.length < given.length) {
      const isVarying = varying && !argument.isConstant && isJsonb(value) && isHeldAsJson(value);
      const text = isVarying ? memberByColumn(value, argument, varying, wantsText, byHost) : byHost(value);
      return wantsText ? text : SQL`CAST(${text} AS JSON)`;
    }
    if (wantsText) return textAt(value, steps, byHost);
    return jsonAt(value, steps, byHost, !call.groupedCalls.some((name) => GIVE_MEMBERS.includes(name)));
  };
}

const byKey = (key: Expr): (Step | undefined)[] => [keyStep(knownText(key) ?? '')];
const byIndex = ({ known }: Expr): Step[] => (typeof known === 'number' ? [indexStep(known)] : []);
const byPath = (path: Expr): (Step | undefined)[] => knownTexts(path)?.map(pathStep) ?? [];

const members = (kind: string, wantsText: boolean): string => `duckgres_json_members(${TEXT}, '${kind}', ${wantsText})`;

function elements(array: Expr, wantsText: boolean): Sql {
  const byHost = (of: Expr): Sql => fillTemplate(members('[', wantsText), [of]);
  return isJsonb(array) ? elementsOf(array, wantsText, byHost) : byHost(array);
}

function each(wantsText: boolean): string {
  const value = wantsText ? 'flat[place + 1]' : json('flat[place + 1]');
  return `list_transform([${members('{', wantsText)}], lambda flat:
    list_transform(range(1, len(flat), 2), lambda place: {key: flat[place], value: ${value}}))[1]`;
}

const TYPE_OF = `CASE left(ltrim(${TEXT}, ' \t\r\n'), 1)
  WHEN '{' THEN 'object' WHEN '[' THEN 'array' WHEN '"' THEN 'string'
  WHEN 't' THEN 'boolean' WHEN 'f' THEN 'boolean' WHEN 'n' THEN 'null'
  ELSE CASE WHEN $1 IS NOT NULL THEN 'number' END END`;

const ARRAY_LENGTH = `CASE WHEN json_type($1) <> 'ARRAY'
  THEN ${fail('invalid_parameter_value', 'cannot get array length of a non-array')}
  ELSE CAST(json_array_length($1) AS INTEGER) END`;

const arrayLength: Emit = (_, array) => {
  const general = (of: Expr): Sql => fillTemplate(ARRAY_LENGTH, [of]);
  return isHeldAsJson(array) ? lengthAt(array, general) : general(array);
};

const objectKeys: Emit = (_, object) => {
  const byHost = (of: Expr): Sql => fillTemplate(`${members('{', false)}[1:-1:2]`, [of]);
  return isJsonb(object) ? keysOf(object, byHost) : byHost(object);
};

const printed = (how: string): string => json(`duckgres_json_print('${how}', ${TEXT})`);
const JSONB_WITHOUT_NULLS = `CASE WHEN contains(${TEXT}, '": null') THEN ${printed('strip_nulls')} ELSE $1 END`;

/** What DuckDB accepts and JSON lacks: NaN, infinity, and a comma before a bracket. */
const LENIENCIES = quoteText(String.raw`(?i)(?:^|[\[,:])\s*-?(?:nan|inf)|,\s*[\]}]`);

const jsonOfText: Emit = (_, text) =>
  evaluatedOnce(
    asText(text),
    (of) =>
      SQL`coalesce(CASE WHEN NOT regexp_matches(${of}, ${LENIENCIES}) THEN TRY_CAST(${of} AS JSON) END, ${inputText(of, T.json)})`,
  );

function reading(type: string): Routine[] {
  const indexed = type === 'jsonb' ? ARRAY_OR_SCALAR : '[';
  const byArguments =
    (wantsText: boolean): Emit =>
    (call, value, ...steps) =>
      member(
        '$2',
        '',
        wantsText,
        byPath,
      )(call, value, new Expr(SQL`[${SQL.join(steps)}]`, arrayOf(T.text), { members: steps }));
  return [
    ...all(operator, {
      [`->(${type}, text) ${type}`]: member('[$2]', '{', false, byKey, BY_KEY),
      [`->>(${type}, text) text`]: member('[$2]', '{', true, byKey, BY_KEY),
      [`->(${type}, int4) ${type}`]: member('[CAST($2 AS VARCHAR)]', indexed, false, byIndex, BY_INDEX),
      [`->>(${type}, int4) text`]: member('[CAST($2 AS VARCHAR)]', indexed, true, byIndex, BY_INDEX),
      [`#>(${type}, _text) ${type}`]: member('$2', '', false, byPath),
      [`#>>(${type}, _text) text`]: member('$2', '', true, byPath),
    }),
    ...all(scalar, {
      [`${type}_extract_path(${type}, variadic text) ${type}`]: byArguments(false),
      [`${type}_extract_path_text(${type}, variadic text) text`]: byArguments(true),
      [`${type}_typeof(${type}) text`]: (_, value) => typeAt(value) ?? fillTemplate(TYPE_OF, [value]),
      [`${type}_array_length(${type}) int4`]: arrayLength,
      [`${type}_strip_nulls(${type}) ${type}`]: type === 'json' ? printed('strip_nulls_compact') : JSONB_WITHOUT_NULLS,
    }),
    ...all(setReturning, {
      [`${type}_each(${type}) (key text, value ${type})`]: each(false),
      [`${type}_each_text(${type}) (key text, value text)`]: each(true),
      [`${type}_object_keys(${type}) text`]: objectKeys,
    }),
    setReturning(
      `${type}_array_elements(${type}) ${type}`,
      (_, array) => SQL`CAST(${elements(array, false)} AS JSON[])`,
      {
        column: 'value',
      },
    ),
    setReturning(`${type}_array_elements_text(${type}) text`, (_, array) => elements(array, true), { column: 'value' }),
  ];
}

const edit = (path: string, how: string, value: string): string =>
  json(`duckgres_jsonb_edit(${TEXT}, ${path}, ${how}, ${value})`);
const has = (keys: string, every: boolean): string => `duckgres_jsonb_has(${TEXT}, ${keys}, ${every})`;
const hasOne: Emit = (_, value, key) =>
  hasKeys(value, [knownText(key) ?? ''], true) ??
  fillTemplate(`CASE WHEN $2 IS NOT NULL THEN ${has('[$2]', true)} END`, [value, key]);
const hasSeveral =
  (every: boolean): Emit =>
  (_, value, keys) =>
    hasKeys(value, knownTexts(keys) ?? [], every) ?? fillTemplate(has('$2', every), [value, keys]);

function containing(whole: Expr, part: Expr): Sql {
  const byHost = (of: Expr): Sql => SQL`duckgres_jsonb_contains(CAST(${of} AS VARCHAR), CAST(${part} AS VARCHAR))`;
  const known = knownText(part);
  return known === undefined ? byHost(whole) : containsConstant(whole, parseJson(known), byHost);
}

const NEW_VALUE = 'CAST($3 AS VARCHAR)';

const SET_OR_REPLACE = "CASE $4 WHEN true THEN 'set' WHEN false THEN 'replace' END";
const SET_LAX = `CASE WHEN $3 IS NOT NULL OR $5 = 'use_json_null'
    THEN ${edit('$2', SET_OR_REPLACE, `coalesce(${NEW_VALUE}, 'null')`)}
  WHEN $5 = 'delete_key' THEN ${edit('$2', "'delete'", "'null'")}
  WHEN $5 = 'return_target' THEN $1
  WHEN $5 = 'raise_exception' THEN ${fail('null_value_not_allowed', 'JSON value must not be null')}
  ELSE ${fail('invalid_parameter_value', 'null_value_treatment is not recognized')} END`;

export const JSON_FUNCTIONS: Library = {
  routines: [
    ...reading('json'),
    ...reading('jsonb'),
    ...BUILDING,
    ...all(operator, {
      '@>(jsonb, jsonb) bool': (_, whole, part) => containing(whole, part),
      '<@(jsonb, jsonb) bool': (_, part, whole) => containing(whole, part),
      '?(jsonb, text) bool': hasOne,
      '?|(jsonb, _text) bool': hasSeveral(false),
      '?&(jsonb, _text) bool': hasSeveral(true),
      '||(jsonb, jsonb) jsonb': json(`duckgres_jsonb_concat(${TEXT}, CAST($2 AS VARCHAR))`),
      '-(jsonb, text) jsonb': json(`duckgres_jsonb_without(${TEXT}, CASE WHEN $2 IS NOT NULL THEN [$2] END)`),
      '-(jsonb, _text) jsonb': json(`duckgres_jsonb_without(${TEXT}, $2)`),
      '-(jsonb, int4) jsonb': `CASE WHEN json_type($1) = 'OBJECT'
        THEN ${fail('invalid_parameter_value', 'cannot delete from object using integer index')}
        ELSE ${edit('[CAST($2 AS VARCHAR)]', "'delete'", "'null'")} END`,
      '#-(jsonb, _text) jsonb': edit('$2', "'delete'", "'null'"),
    }),
    ...all(scalar, {
      'jsonb_set(jsonb, _text, jsonb, create_if_missing bool = true) jsonb': edit('$2', SET_OR_REPLACE, NEW_VALUE),
      'jsonb_insert(jsonb, _text, jsonb, insert_after bool = false) jsonb': edit(
        '$2',
        "CASE $4 WHEN true THEN 'after' WHEN false THEN 'before' END",
        NEW_VALUE,
      ),
      "jsonb_set_lax(jsonb, _text, jsonb, create_if_missing bool = true, null_value_treatment text = 'use_json_null') jsonb":
        SET_LAX,
      'jsonb_exists_any(jsonb, _text) bool': hasSeveral(false),
      'jsonb_exists_all(jsonb, _text) bool': hasSeveral(true),
      'jsonb_contains(jsonb, jsonb) bool': (call, ...args) => call.invoke('@>', ...args),
      'jsonb_contained(jsonb, jsonb) bool': (call, ...args) => call.invoke('<@', ...args),
      'jsonb_concat(jsonb, jsonb) jsonb': (call, ...args) => call.invoke('||', ...args),
      'jsonb_delete(jsonb, text) jsonb': (call, ...args) => call.invoke('-', ...args),
      'jsonb_delete(jsonb, int4) jsonb': (call, ...args) => call.invoke('-', ...args),
      'jsonb_delete_path(jsonb, _text) jsonb': (call, ...args) => call.invoke('#-', ...args),
      'jsonb_pretty(jsonb) text': `duckgres_jsonb_pretty(${TEXT})`,
      'jsonb_exists(jsonb, text) bool': hasOne,
    }),
  ],
  casts: [
    { from: 'text', to: 'json', emit: jsonOfText },
    { from: 'text', to: 'jsonb', emit: json(`duckgres_jsonb_from_text(${TEXT})`) },
  ],
  hostFunctions: [...JSON_HOST, ISO_MOMENT],
};
