/** Functions that only DuckDB knows. It is asked for their types, so that what surrounds them keeps its meaning. */

import { PgError } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { NativeSyntax } from '../analyzer.js';
import { isUnknown } from '../coercion/casts.js';
import { withoutKey } from '../coercion/numeric.js';
import { derived, type Expr } from '../expr.js';
import { parseName } from '../parse/parser.js';
import type { Argument } from '../routines/overloads.js';
import type { Scope } from '../scope.js';

/** What stands for a value in a question to DuckDB. A function's type may depend on its constants. */
function sample({ sql, type, facts }: Expr): Sql {
  if (facts.parameter && isUnknown(type)) throw new NativeSyntax();
  if (facts.constant !== undefined || facts.members?.every(({ isConstant }) => isConstant)) return sql;
  return SQL`CAST(NULL AS ${type.storage})`;
}

function argumentList(args: readonly Argument[], text: (value: Expr) => Sql): Sql {
  return SQL.join(
    args.map(({ name, value }) => SQL`${name === undefined ? '' : `${quoteName(name)} := `}${text(withoutKey(value))}`),
  );
}

export const argumentsSql = (args: readonly Argument[]): Sql => argumentList(args, SQL.of);
export const samplesSql = (args: readonly Argument[]): Sql => argumentList(args, sample);

export interface NativeFunction {
  readonly type: SqlType;
  readonly isAggregate: boolean;
}

/** `name` is SQL. */
export function nativeFunction(
  { analyzer }: Scope,
  name: string,
  args: readonly Argument[],
  suffix = '',
): NativeFunction | PgError {
  const call = SQL`${name}(${samplesSql(args)})${suffix}`;
  // Beside a column, only an aggregate is an error.
  const beside = analyzer.ask(SQL`SELECT ${call}, beside FROM (SELECT 1 AS beside)`);
  const isAggregate = beside instanceof PgError && beside.condition === 'grouping_error';
  const answer = isAggregate ? analyzer.ask(SQL`SELECT ${call}`) : beside;
  if (answer instanceof PgError) return answer;
  return { type: answer[0]?.type ?? T.text, isAggregate };
}

export function askDuckdb(scope: Scope, name: string, values: readonly Expr[]): Expr {
  const found = nativeFunction(
    scope,
    name,
    values.map((value) => ({ value })),
  );
  if (found instanceof PgError) throw found;
  return derived(SQL`${name}(${SQL.join(values)})`, found.type, values);
}

/** Whether a call names one of DuckDB's own sequences, which its dialect or another program has made. */
export function usesNativeSequence(scope: Scope, name: string, args: readonly Argument[]): boolean {
  const { analyzer } = scope;
  const { schema, searchPath } = analyzer.session;
  const sequence = args[0]?.value.facts.constant;
  if ((name !== 'nextval' && name !== 'currval') || typeof sequence !== 'string') return false;
  if (schema.findSequence(parseName(sequence), searchPath) || nativeFunction(scope, name, args) instanceof PgError)
    return false;
  analyzer.writes ||= name === 'nextval';
  return true;
}
