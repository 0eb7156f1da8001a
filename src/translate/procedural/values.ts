/** What compiled and interpreted code both do with values. */

import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { canCoerce } from '../coercion/casts.js';
import { coerce, rowOf } from '../coercion/coerce.js';
import { outputText } from '../coercion/text-io.js';
import { derived, Expr } from '../expr.js';
import type { Scope } from '../scope.js';

/** Thrown where a body cannot become part of the statement that calls it. It is then interpreted. */
export class CannotInline extends Error {}

/** Converts as an assignment to a column would, or else by way of text. */
export function converted(scope: Scope, value: Expr, type: SqlType): Expr {
  if (canCoerce(value.type, type, 'assignment')) return coerce(scope, value, type, 'assignment');
  return coerce(scope, derived(SQL.of(outputText(scope, value)), T.text, [value]), type, 'explicit');
}

/** A row that keeps the name of its type, if that has one. */
export function typedRow(type: SqlType, members: readonly Expr[]): Expr {
  const row = rowOf(
    members,
    type.fields?.map(({ name }) => name),
  );
  return new Expr(row.sql, { ...type, fields: row.type.fields, storage: row.type.storage }, row.facts);
}
