import { raiseSql } from '../../engine/raise.js';
import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, Sql } from '../../sql/fragment.js';
import { tokenize, unfolded } from '../../sql/tokens.js';
import type { SqlType } from '../../types/sql-type.js';
import { coerce } from '../coercion/coerce.js';
import { derived, Expr, sharing } from '../expr.js';
import { invoke } from '../expressions/calls.js';
import type { Call, Emitter, Routine } from '../library.js';
import type { Scope } from '../scope.js';

/** What only some calls have. */
export type CallExtras = Partial<Pick<Call, 'aggregate' | 'descending' | 'distinct' | 'columnDefinitions'>>;

export function callOf(scope: Scope, returns: SqlType, extras: CallExtras = {}): Call {
  return {
    session: scope.analyzer.session,
    scope,
    returns,
    cast: (value, type) => coerce(scope, value, type, 'explicit'),
    invoke: (name, ...args) => invoke(scope, name, args),
    uses: (oid) => scope.analyzer.used.add(oid),
    aggregate(name) {
      throw new TypeError(`${name} is not called as an aggregate`);
    },
    ...extras,
  };
}

/** Fills in `$1`, `$2`… and `$*`. */
export function fillTemplate(template: string, args: readonly Expr[]): Sql {
  const tokens = tokenize(template.trim());
  const sql = new Sql(
    tokens.map((token) => (token.kind === 'other' ? { ...token, text: unfolded(token.text) } : token)),
  );
  const fill = (...values: Expr[]): Sql =>
    sql.replaceTokens((token) => {
      if (token.kind !== 'parameter') return undefined;
      return token.name === '*' ? SQL.join(values) : SQL.of(values[Number(token.name) - 1]);
    });
  const places = tokens.flatMap((token) => (token.kind === 'parameter' && token.name !== '*' ? token.name : []));
  return new Set(places).size < places.length || sql.has('lambda') ? sharing(args, fill) : fill(...args);
}

/** A bad value is an error only if the call is evaluated, even where it is a constant. */
function deferringErrors(write: Emitter, call: Call, args: readonly Expr[]): Sql | Expr {
  try {
    return write(call, ...args);
  } catch (error) {
    if (
      !(error instanceof PgError) ||
      !error.code.startsWith('22') ||
      call.returns.name.startsWith('reg') ||
      !call.returns.storage
    )
      throw error;
    return SQL`CAST(${raiseSql(error.condition, quoteText(error.message))} AS ${call.returns.storage})`;
  }
}

export function emit(
  scope: Scope,
  routine: Partial<Routine> & Pick<Routine, 'emit'>,
  args: readonly Expr[],
  returns: SqlType,
  extras?: CallExtras,
): Expr {
  const { analyzer } = scope;
  const emitted =
    typeof routine.emit === 'string'
      ? fillTemplate(routine.emit, args)
      : deferringErrors(routine.emit, callOf(scope, returns, extras), args);
  const result = emitted instanceof Expr ? emitted : new Expr(emitted, returns);
  if (routine.writes) analyzer.writes = true;
  if (routine.recorded && analyzer.volatility === 'none') analyzer.volatility = 'recorded';
  if (routine.volatile) analyzer.volatility = 'volatile';
  const volatile = routine.volatile || routine.recorded || [result, ...args].some(({ facts }) => facts.volatile);
  return derived(result.sql, result.type, args, { ...result.facts, volatile });
}
