import { raiseSql } from '../../engine/raise.js';
import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, Sql } from '../../sql/fragment.js';
import { tokenize, unfolded } from '../../sql/tokens.js';
import { isObjectName } from '../../types/builtin.js';
import { commonCollation, withCollation } from '../../types/collations.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, Expr, sharing } from '../expr.js';
import type { Call, CallExtras, Emitter, Routine } from '../library.js';
import type { Scope } from '../scope.js';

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
      isObjectName(call.returns) ||
      !call.returns.storage
    )
      throw error;
    return SQL`CAST(${raiseSql(error.condition, quoteText(error.message))} AS ${call.returns.storage})`;
  }
}

function namedRelation(arg: Expr | undefined): number | undefined {
  const oid = arg?.facts.constant;
  return arg && isObjectName(arg.type) && typeof oid === 'number' ? oid : undefined;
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
      : deferringErrors(routine.emit, scope.walker.call(scope, returns, extras), args);
  const result = emitted instanceof Expr ? emitted : new Expr(emitted, returns);
  if (routine.writes) analyzer.writes = true;
  if (routine.showsDefinitions) analyzer.showsDefinitions = true;
  if (routine.measures) analyzer.measured.add(namedRelation(args[0]) ?? 'all');
  if (routine.recorded && analyzer.volatility === 'none') analyzer.volatility = 'recorded';
  if (routine.volatile) analyzer.volatility = 'volatile';
  const volatile = routine.volatile || routine.recorded || [result, ...args].some(({ facts }) => facts.volatile);
  return derived(result.sql, withCollation(result.type, commonCollation(args.map(({ type }) => type))), args, {
    ...result.facts,
    volatile,
  });
}
