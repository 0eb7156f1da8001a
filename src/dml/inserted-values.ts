import type { Node, OverridingKind } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Column } from '../schema/model.js';
import { assign, typeName } from '../translate/coercion/coerce.js';
import { isInteger } from '../translate/coercion/numeric.js';
import type { Expr } from '../translate/expr.js';
import { expression } from '../translate/expressions/expression.js';
import { locationOf, nodeAs, nodesOf } from '../translate/parse/nodes.js';
import type { Scope } from '../translate/scope.js';
import { traitsOf } from '../types/builtin.js';
import { defaultValue, refuseGenerated } from './assignments.js';
import { columnOf, type Target } from './target.js';

/** The columns that `count` values go to. */
export function insertedColumns(
  scope: Scope,
  target: Target,
  names: readonly Node[] | undefined,
  count: number,
  extra?: Node,
): Column[] {
  const { analyzer } = scope;
  const listed = nodesOf(names, 'ResTarget');
  if (listed.some(({ indirection }) => indirection)) throw unsupported('inserting a part of a column by MERGE');
  const items = names ? listed : target.range.columns.slice(0, count).map(({ name }) => ({ name }));
  const columns = items.map((item) => columnOf(scope, target, item));
  const twice = listed.find((item, index) => listed.findIndex(({ name }) => name === item.name) < index);
  if (twice)
    throw analyzer.error('duplicate_column', `column "${twice.name}" specified more than once`, twice.location);
  if (new Set(columns).size < columns.length) throw new PgError('syntax_error', 'multiple assignments to same column');
  if (count > columns.length)
    throw analyzer.error('syntax_error', 'INSERT has more expressions than target columns', locationOf(extra));
  if (count < columns.length)
    throw analyzer.error('syntax_error', 'INSERT has more target columns than expressions', listed[count]?.location);
  return columns;
}

export function insertedValue(node: Node, column: Column, scope: Scope, override: OverridingKind | undefined): Expr {
  if (nodeAs(node, 'SetToDefault') || (override === 'OVERRIDING_USER_VALUE' && column.identity))
    return defaultValue(scope, column);
  refuseGenerated(column, 'insert', override === 'OVERRIDING_SYSTEM_VALUE');
  const value = expression(node, { ...scope, clause: 'VALUES' });
  refuseOverflow(value, column);
  return assign(scope, value, column, locationOf(node));
}

/** A constant that does not fit fails before the row's other columns draw from their sequences. */
function refuseOverflow({ type: given, facts }: Expr, { type }: Column): void {
  const bits = isInteger(type) && traitsOf(type).binaryPrecision;
  const digits = String(facts.constant);
  if (
    bits &&
    given.category === 'N' &&
    /^-?\d+$/.test(digits) &&
    BigInt.asIntN(bits, BigInt(digits)) !== BigInt(digits)
  )
    throw new PgError('numeric_value_out_of_range', `${typeName(type)} out of range`);
}
