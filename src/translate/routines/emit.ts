import type { SqlType } from '../../types/sql-type.js';
import { coerce } from '../coercion/coerce.js';
import { derived, Expr, sharing } from '../expr.js';
import { invoke } from '../expressions/calls.js';
import type { Call, Emit, RoutineOptions } from '../library.js';
import type { Scope } from '../scope.js';

/** What only some calls have. */
export type CallExtras = Partial<Pick<Call, 'aggregate' | 'descending' | 'columnDefinitions'>>;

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
export function fillTemplate(template: string, args: readonly Expr[]): string {
  const fill = (...values: Expr[]): string =>
    template.replace(/\$(\d|\*)/g, (_, place) => (place === '*' ? values.join(', ') : String(values[place - 1])));
  const places = template.match(/\$\d/g) ?? [];
  return new Set(places).size < places.length ? sharing(args, fill) : fill(...args);
}

export function emit(
  scope: Scope,
  routine: RoutineOptions & { readonly emit: Emit },
  args: readonly Expr[],
  returns: SqlType,
  extras?: CallExtras,
): Expr {
  const { analyzer } = scope;
  const emitted =
    typeof routine.emit === 'string'
      ? fillTemplate(routine.emit, args)
      : routine.emit(callOf(scope, returns, extras), ...args);
  const result = emitted instanceof Expr ? emitted : new Expr(emitted, returns);
  if (routine.writes) analyzer.writes = true;
  if (routine.recorded && analyzer.volatility === 'none') analyzer.volatility = 'recorded';
  if (routine.volatile) analyzer.volatility = 'volatile';
  const volatile = routine.volatile || routine.recorded || [result, ...args].some(({ facts }) => facts.volatile);
  return derived(result.sql, result.type, args, { ...result.facts, volatile });
}
