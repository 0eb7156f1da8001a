import { LRUCache } from 'lru-cache';
import { PgError } from '../../pg/error.js';
import { hostFunction, type Library, operator, type Routine, scalar, setReturning } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { parseJson } from '../../types/json/parse.js';
import { type JsonPath, parsePath } from '../../types/json/path-syntax.js';
import { printJsonb } from '../../types/json/print.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import { all } from '../shorthand.js';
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
    return work(PARSED.memo(path), { root: parseJson(json), variables: parseJson(variables), zone }, silent);
  };
}

const itemTexts = withInput((path, input, silent) => queryPath(path, input, silent).map(printJsonb));

const pathMatches = withInput((path, input, silent) => {
  const [first, second] = queryPath(path, input, silent);
  if (second === undefined && (first === null || typeof first === 'boolean')) return first;
  if (silent) return null;
  throw new PgError('singleton_sql_json_item_required', 'single boolean result is expected');
});

function functions(suffix: '' | '_tz'): Routine[] {
  const parameters = `${suffix}(jsonb, jsonpath, vars jsonb = '{}', silent bool = false)`;
  const args = `(CAST($1 AS VARCHAR), $2, CAST($3 AS VARCHAR), $4, ${suffix === '_tz'})`;
  const items = `duckgres_path_items${args}`;
  return [
    ...all(scalar, {
      [`jsonb_path_exists${parameters} bool`]: `duckgres_path_exists${args}`,
      [`jsonb_path_match${parameters} bool`]: `duckgres_path_matches${args}`,
      [`jsonb_path_query_first${parameters} jsonb`]: `CAST(${items}[1] AS JSON)`,
      [`jsonb_path_query_array${parameters} jsonb`]: `CAST('[' || array_to_string(${items}, ', ') || ']' AS JSON)`,
    }),
    setReturning(`jsonb_path_query${parameters} jsonb`, `CAST(${items} AS JSON[])`),
  ];
}

export const JSON_PATHS: Library = {
  routines: [
    ...all(operator, {
      '@?(jsonb, jsonpath) bool': "duckgres_path_exists(CAST($1 AS VARCHAR), $2, '{}', true, false)",
      '@@(jsonb, jsonpath) bool': "duckgres_path_matches(CAST($1 AS VARCHAR), $2, '{}', true, false)",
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
