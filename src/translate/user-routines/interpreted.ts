/**
 * The SQL that stands for a call which the session must interpret. DuckDB cannot wait for the interpreter, so the SQL
 * only asks for a result that has been worked out before: see session/routines/calls.ts.
 */

import { quoteText } from '../../pg/quote.js';
import type { UserFunction } from '../../schema/model.js';
import { derivedOid } from '../../schema/names.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, T } from '../../types/builtin.js';
import { isList } from '../../types/codecs/contract.js';
import type { SqlType, TypedValue } from '../../types/sql-type.js';
import { coerce, fit } from '../coercion/coerce.js';
import { outputText } from '../coercion/text-io.js';
import { constant, derived, Expr, mapList, sharing } from '../expr.js';
import { typedRow } from '../procedural/values.js';
import type { Scope } from '../scope.js';

/** Stored views and defaults call it, so its name and arguments cannot change. */
export const ROUTINE_RESULT = 'duckgres_routine_result';

/** The arguments' texts, as a JSON array. */
export function argumentsJson(scope: Scope, args: readonly Expr[]): Sql {
  const texts = args.map((arg) => arg.facts.exact ?? outputText(scope, arg));
  return SQL`CAST(to_json(CAST([${SQL.join(texts)}] AS VARCHAR[])) AS VARCHAR)`;
}

type Cast = (scope: Scope, value: Expr, type: SqlType, coercion: 'explicit') => Expr;

/** `text` has the value's text; or, for a row, a JSON array of its fields in the same form. */
function read(scope: Scope, text: Expr, type: SqlType, cast: Cast): Expr {
  const { fields } = type;
  if (!fields) return type.oid === T.void.oid ? text.as(type) : cast(scope, text, type, 'explicit');
  let rowType = type;
  const sql = sharing([text], (json) => {
    const members = fields.map((field, index) =>
      read(scope, new Expr(SQL`json_extract_string(${json}, ${index})`, T.text), field.type, fit),
    );
    const row = typedRow(type, members);
    rowType = row.type;
    return SQL`CASE WHEN ${json} IS NOT NULL THEN ${row} END`;
  });
  return derived(sql, rowType, [text]);
}

/** It follows from the arguments, so that equal calls get equal SQL, as GROUP BY needs. */
export const callKey = ({ oid }: UserFunction, json: Sql): number => derivedOid(oid, json.text);

export function askedResult(scope: Scope, routine: UserFunction, args: readonly Expr[]): Expr {
  const { oid, returns, returnsSet, volatility } = routine;
  const list = argumentsJson(scope, args);
  const types = SQL.constant(quoteText(args.map(({ type }) => type.oid).join()));
  const sql = SQL`${ROUTINE_RESULT}(${oid}, ${callKey(routine, list)}, ${types}, ${list})`;
  const text = new Expr(sql, T.text, { volatile: volatility === 'volatile' });
  if (!returnsSet) return read(scope, text, returns, coerce);
  const items = derived(SQL`from_json(${text}, '["VARCHAR"]')`, arrayOf(T.text), [text]);
  const rows = mapList(items, T.text, (item) => read(scope, item, returns, fit));
  return derived(rows, returns, [text]);
}

/** For a set, `value` is the list of its rows, and `type` that of one. */
export function knownResult({ returnsSet }: UserFunction, { type, value }: TypedValue): Expr {
  if (!returnsSet || !isList(value)) return constant(type, value);
  return new Expr(SQL`CAST([${SQL.join(value.map((row) => constant(type, row)))}] AS ${type.storage}[])`, type);
}
