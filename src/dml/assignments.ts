/** The values that a statement gives to columns. */

import type { Node } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { PgError, unsupported } from '../pg/error.js';
import type { Column } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { assign, coerce } from '../translate/coercion/coerce.js';
import { derived, Expr, sharing } from '../translate/expr.js';
import { invoke } from '../translate/expressions/calls.js';
import { expression } from '../translate/expressions/expression.js';
import { rowSubquery } from '../translate/expressions/subqueries.js';
import { locationOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import type { Scope } from '../translate/scope.js';
import { arrayOf, T } from '../types/builtin.js';
import { defaultOf, targetColumn } from './changes.js';

import { columnOf, type Target } from './target.js';

const RECORDED_CALLS = ['duckgres_nextval', 'gen_random_uuid'];
/** A default made in DuckDB's dialect may call its own volatile functions. */
const VOLATILE_CALLS = ['random', 'nextval', 'uuid', 'uuidv4', 'uuidv7', 'duckgres_clock', 'duckgres_setval'];

/** A default is stored as SQL, so what it may do follows from the functions that it calls. */
export function defaultValue({ analyzer }: Scope, column: Column): Expr {
  const sql = defaultOf(column);
  const calls = (name: string): boolean => sql.calls.has(name);
  if (RECORDED_CALLS.some(calls) && analyzer.volatility === 'none') analyzer.volatility = 'recorded';
  if (VOLATILE_CALLS.some(calls)) analyzer.volatility = 'volatile';
  return new Expr(sql, column.type);
}

export function refuseGenerated(column: Column, action: 'insert' | 'update', overriding = false): void {
  if (!column.generated && (column.identity !== 'always' || overriding)) return;
  const message =
    action === 'insert'
      ? `cannot insert a non-DEFAULT value into column "${column.name}"`
      : `column "${column.name}" can only be updated to DEFAULT`;
  const detail = `Column "${column.name}" is ${column.generated ? 'a generated column' : 'an identity column defined as GENERATED ALWAYS'}.`;
  throw new PgError('generated_always', message, {
    detail,
    hint: action === 'insert' && !column.generated ? 'Use OVERRIDING SYSTEM VALUE to override.' : undefined,
  });
}

/** `array[n] = value` and `jsonb[key] = value`. */
function withElement(scope: Scope, whole: Expr, steps: readonly Node[], column: Column, value: Expr): Expr {
  const indices = nodesOf(steps, 'A_Indices');
  const keys = indices.map(({ uidx }) => expression(required(uidx), scope));
  const [key] = keys;
  if (column.type.name === 'jsonb' && indices.length === steps.length) {
    const path = derived(
      SQL`[${SQL.join(keys.map((step) => coerce(scope, step, T.text, 'explicit')))}]`,
      arrayOf(T.text),
      keys,
    );
    return invoke(scope, 'jsonb_set', [
      derived(SQL`coalesce(${whole}, CAST('{}' AS JSON))`, T.jsonb, [whole]),
      path,
      value,
    ]);
  }
  if (!key || steps.length > 1 || indices[0]?.is_slice || !column.type.element || column.type.dimensions !== 1)
    throw unsupported('assignment to this part of a column');
  const parts = [
    whole,
    coerce(scope, key, T.int4, 'assignment'),
    assign(scope, value, { name: column.name, type: column.type.element }),
  ];
  const refusal = raiseSql('feature_not_supported', "'arrays must start at index 1'");
  const sql = sharing(
    parts,
    (list, at, item) =>
      SQL`CASE WHEN ${at} < 1 OR (${at} > 1 AND coalesce(len(${list}), 0) = 0) THEN ${refusal}
        ELSE list_concat(list_resize(${list}, ${at} - 1), [${item}], ${list}[${at} + 1:]) END`,
  );
  return derived(sql, column.type, parts);
}

function assignedValue(node: Node, scope: Scope): Expr | undefined {
  const multiple = nodeAs(node, 'MultiAssignRef');
  if (!multiple) return nodeAs(node, 'SetToDefault') ? undefined : expression(node, scope);
  const { source, colno = 1, ncolumns } = multiple;
  const sublink = nodeAs(source, 'SubLink');
  const members = sublink ? rowSubquery(sublink, scope).facts.members : nodeAs(source, 'RowExpr')?.args;
  const member = members?.[colno - 1];
  if (!member || members.length !== ncolumns)
    throw scope.analyzer.error('syntax_error', 'number of columns does not match number of values', locationOf(source));
  return member instanceof Expr ? member : assignedValue(member, scope);
}

/** A SET list. */
export function assignments(nodes: readonly Node[] | undefined, target: Target, outer: Scope): Map<Column, Expr> {
  const scope = { ...outer, clause: 'UPDATE' };
  const values = new Map<Column, Expr>();
  for (const item of nodesOf(nodes, 'ResTarget')) {
    const column = columnOf(scope, target, item);
    const value = assignedValue(required(item.val), scope);
    if (value) refuseGenerated(column, 'update');
    if (item.indirection) {
      const whole = values.get(column) ?? new Expr(targetColumn(column), column.type, { simple: true });
      values.set(column, withElement(scope, whole, item.indirection, column, required(value)));
    } else if (values.has(column))
      throw new PgError('syntax_error', `multiple assignments to same column "${column.name}"`);
    else values.set(column, value ? assign(scope, value, column, locationOf(item.val)) : defaultValue(scope, column));
  }
  return values;
}
