import { LRUCache } from 'lru-cache';
import { PgError } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import { constant, type Expr } from '../../translate/expr.js';
import {
  type Emit,
  hostFunction,
  type Library,
  operator,
  type Routine,
  scalar,
  setReturning,
} from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { parseJson, parseRepeated } from '../../types/json/parse.js';
import { type JsonPath, parsePath } from '../../types/json/path-syntax.js';
import { printJsonb } from '../../types/json/print.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import { all, knownText } from '../shorthand.js';
import { compiledExists, compiledItems, compiledMatch } from './compile-path.js';
import { type PathInput, pathExists, queryPath, unlessFailing } from './path-query.js';

const PARSED = new LRUCache<string, JsonPath>({
  maxSize: 100_000,
  sizeCalculation: (_, text) => text.length + 100,
  memoMethod: parsePath,
});

/** The document, the path, the variables, whether it is silent, and whether it may use the session's time zone. */
const HOST_PARAMETERS = ['VARCHAR', 'VARCHAR', 'VARCHAR', 'BOOLEAN', 'BOOLEAN'] as const;

function withInput<Result>(
  work: (path: JsonPath, input: PathInput, silent: boolean) => Result,
): (session: SessionView, json: string, path: string, variables: string, silent: boolean, zoned: boolean) => Result {
  return ({ format }, json, path, variables, silent, zoned) => {
    const zone = zoned ? timeZoneNamed(format.timeZone) : undefined;
    return work(PARSED.memo(path), { root: parseJson(json), variables: parseRepeated(variables), zone }, silent);
  };
}

const itemTexts = withInput((path, input, silent) => queryPath(path, input, silent).map(printJsonb));

const pathMatches = withInput((path, input, silent) => {
  const [first, second] = queryPath(path, input, silent);
  if (second === undefined && (first === null || typeof first === 'boolean')) return first;
  if (silent) return null;
  throw new PgError('singleton_sql_json_item_required', 'single boolean result is expected');
});

/** What a path is asked, in the host and as DuckDB's own operations. */
const QUESTIONS = {
  exists: compiledExists,
  matches: compiledMatch,
  items: compiledItems,
} as const;

/** `options` are the variables, and whether it is silent. They make no difference to a compiled path unless one is NULL or no object. */
function ask(
  question: keyof typeof QUESTIONS,
  isZoned: boolean,
  json: Expr,
  path: Expr,
  options: readonly Expr[],
): Sql {
  const byHost = (of: Expr): Sql =>
    fillTemplate(`duckgres_path_${question}(CAST($1 AS VARCHAR), $2, CAST($3 AS VARCHAR), $4, ${isZoned})`, [
      of,
      path,
      ...options,
    ]);
  const [text, [variables, silent]] = [knownText(path), options.map(({ facts }) => facts.constant)];
  const parsed =
    text !== undefined && variables === '{}' && typeof silent === 'boolean' ? PARSED.memo(text) : undefined;
  const compiled = parsed && !parsed.strict ? QUESTIONS[question](parsed.path) : undefined;
  return compiled ? evaluatedOnce(json, (of) => SQL`coalesce(${compiled(of)}, ${byHost(of)})`) : byHost(json);
}

function functions(suffix: '' | '_tz'): Routine[] {
  const parameters = `${suffix}(jsonb, jsonpath, vars jsonb = '{}', silent bool = false)`;
  const asking =
    (question: keyof typeof QUESTIONS, result = (answer: Sql): Sql => answer): Emit =>
    (_, json, path, ...options) =>
      result(ask(question, suffix === '_tz', json, path, options));
  return [
    ...all(scalar, {
      [`jsonb_path_exists${parameters} bool`]: asking('exists'),
      [`jsonb_path_match${parameters} bool`]: asking('matches'),
      [`jsonb_path_query_first${parameters} jsonb`]: asking('items', (items) => SQL`CAST(${items}[1] AS JSON)`),
      [`jsonb_path_query_array${parameters} jsonb`]: asking(
        'items',
        (items) => SQL`CAST('[' || array_to_string(${items}, ', ') || ']' AS JSON)`,
      ),
    }),
    setReturning(
      `jsonb_path_query${parameters} jsonb`,
      asking('items', (items) => SQL`CAST(${items} AS JSON[])`),
    ),
  ];
}

const SILENTLY = [constant(T.jsonb, '{}'), constant(T.bool, true)];

export const JSON_PATHS: Library = {
  routines: [
    ...all(operator, {
      '@?(jsonb, jsonpath) bool': (_, json, path) => ask('exists', false, json, path, SILENTLY),
      '@@(jsonb, jsonpath) bool': (_, json, path) => ask('matches', false, json, path, SILENTLY),
    }),
    ...functions(''),
    ...functions('_tz'),
  ],
  hostFunctions: [
    hostFunction({ name: 'duckgres_path_items', parameters: HOST_PARAMETERS, returns: 'VARCHAR[]' }, itemTexts),
    hostFunction({ name: 'duckgres_path_matches', parameters: HOST_PARAMETERS, returns: 'BOOLEAN' }, pathMatches),
    hostFunction(
      { name: 'duckgres_path_exists', parameters: HOST_PARAMETERS, returns: 'BOOLEAN' },
      withInput(pathExists),
    ),
    // Stored views of format 1 call this one.
    hostFunction(
      { name: 'duckgres_jsonb_path', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR', 'BOOLEAN'], returns: 'VARCHAR[]' },
      (session, json, path, variables, silent) => {
        const items = (): string[] => itemTexts(session, json, path, variables, false, false);
        return silent ? unlessFailing(items) : items();
      },
    ),
  ],
};
