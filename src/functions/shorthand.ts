/** Short ways to declare many routines. */

import { raiseSql } from '../engine/raise.js';
import { quoteText } from '../pg/quote.js';
import type { Condition } from '../pg/sqlstate.js';
import type { Sql } from '../sql/fragment.js';
import { Expr, stored } from '../translate/expr.js';
import type { Emit, Routine, RoutineOptions } from '../translate/library.js';
import { T } from '../types/builtin.js';

type Declare = (signature: string, emit: Emit, options?: RoutineOptions) => Routine;

/** A routine for each entry. Several names may share one, as in `ceil|ceiling(float8) float8`. */
export function all(declare: Declare, entries: Readonly<Record<string, Emit>>, options?: RoutineOptions): Routine[] {
  return Object.entries(entries).flatMap(([signature, emit]) => {
    const at = signature.indexOf('(');
    const names = /^\w/.test(signature) ? signature.slice(0, at).split('|') : [signature.slice(0, at)];
    return names.map((name) => declare(name + signature.slice(at), emit, options));
  });
}

/** The text of a template that fails when it is evaluated. */
export function fail(condition: Condition, message: string): string {
  return raiseSql(condition, quoteText(message)).text;
}

export const asText = (value: Expr): Expr => stored(value, T.text);

export const textExpr = (sql: Sql): Expr => new Expr(sql, T.text);

/** The value of a text argument that is known at translation. */
export function knownText({ known }: Expr): string | undefined {
  return typeof known === 'string' ? known : undefined;
}
