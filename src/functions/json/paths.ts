import { hostFunction, type Library, operator, scalar, setReturning } from '../../translate/library.js';
import { parseJson } from '../../types/json/parse.js';
import { printJsonb } from '../../types/json/print.js';
import { all, fail } from '../shorthand.js';
import { queryPath, unlessFailing } from './path-query.js';

const PARAMETERS = "(jsonb, jsonpath, vars jsonb = '{}', silent bool = false)";

const ITEMS = 'duckgres_jsonb_path(CAST($1 AS VARCHAR), $2, CAST($3 AS VARCHAR), $4)';
const SILENT_ITEMS = "duckgres_jsonb_path(CAST($1 AS VARCHAR), $2, '{}', true)";

const matches = (items: string, otherwise: string): string =>
  `CASE array_to_string(${items}, ',') WHEN 'true' THEN true WHEN 'false' THEN false WHEN 'null' THEN NULL ELSE ${otherwise} END`;
const NOT_BOOLEAN = `CASE WHEN NOT $4 AND $1 IS NOT NULL THEN ${fail('singleton_sql_json_item_required', 'single boolean result is expected')} END`;

export const JSON_PATHS: Library = {
  routines: [
    ...all(operator, {
      '@?(jsonb, jsonpath) bool': `(len(${SILENT_ITEMS}) > 0)`,
      '@@(jsonb, jsonpath) bool': matches(SILENT_ITEMS, 'NULL'),
    }),
    ...all(scalar, {
      [`jsonb_path_exists${PARAMETERS} bool`]: `(len(${ITEMS}) > 0)`,
      [`jsonb_path_match${PARAMETERS} bool`]: matches(ITEMS, NOT_BOOLEAN),
      [`jsonb_path_query_first${PARAMETERS} jsonb`]: `CAST(${ITEMS}[1] AS JSON)`,
      [`jsonb_path_query_array${PARAMETERS} jsonb`]: `CASE WHEN $1 IS NOT NULL THEN CAST(concat('[', array_to_string(${ITEMS}, ', '), ']') AS JSON) END`,
    }),
    setReturning(`jsonb_path_query${PARAMETERS} jsonb`, `CAST(${ITEMS} AS JSON[])`),
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_jsonb_path', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR', 'BOOLEAN'], returns: 'VARCHAR[]' },
      (_, json, path, variables, silent) => {
        const items = (): string[] => queryPath(parseJson(json), path, parseJson(variables)).map(printJsonb);
        return silent ? unlessFailing(items) : items();
      },
    ),
  ],
};
