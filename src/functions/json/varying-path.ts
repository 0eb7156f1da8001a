/** A jsonb's member by a key or an index that differs from row to row. As in constant-path.ts, the host has the unusual rows. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { withValue } from '../../translate/evaluate-once.js';
import { type Expr, sharing } from '../../translate/expr.js';
import { respacedOrNull, unlessRespelled } from './constant-path.js';

export interface VaryingStep {
  /** DuckDB's path for it, or NULL where it has none. */
  path(step: Expr): Sql;
  /** PostgreSQL may find something where DuckDB finds nothing. */
  isPartial(document: Expr): Sql;
}

export const BY_KEY: VaryingStep = {
  path: (key) => SQL`CASE WHEN NOT (contains(${key}, '"') OR contains(${key}, '\\') OR ${key} IN ('', '*'))
    THEN '$."' || ${key} || '"' END`,
  isPartial: () => SQL`false`,
};

export const BY_INDEX: VaryingStep = {
  path: (index) => SQL`CASE WHEN ${index} < 0 THEN '$[#' ELSE '$[' END || CAST(${index} AS VARCHAR) || ']'`,
  // A scalar is an array of itself.
  isPartial: (document) => SQL`NOT starts_with(${document}, '[')`,
};

export function memberByColumn(
  json: Expr,
  step: Expr,
  { path, isPartial }: VaryingStep,
  wantsText: boolean,
  byHost: (document: Expr, step: Expr) => Sql,
): Sql {
  return sharing([json, step], (document, by) => {
    const quick = wantsText
      ? withValue(SQL`json_extract_string(${document}, ${path(by)})`, unlessRespelled)
      : withValue(SQL`CAST(json_extract(${document}, ${path(by)}) AS VARCHAR)`, respacedOrNull);
    const isThere = SQL`coalesce(json_exists(${document}, ${path(by)}), true) OR ${isPartial(document)}`;
    return SQL`coalesce(${quick}, CASE WHEN ${isThere} THEN ${byHost(document, by)} END)`;
  });
}
