/** The values that a statement gives to columns. */

import type { Node } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Column } from '../schema/model.js';
import { assign, rowOf } from '../translate/coercion/coerce.js';
import { fieldOf } from '../translate/coercion/text-io.js';
import { Expr } from '../translate/expr.js';
import { subscript } from '../translate/expressions/arrays.js';
import { isStar } from '../translate/expressions/columns.js';
import { expression } from '../translate/expressions/expression.js';
import { rowSubquery } from '../translate/expressions/subqueries.js';
import { locationOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import type { Scope } from '../translate/scope.js';
import type { Field } from '../types/sql-type.js';
import { defaultOf, targetColumn } from './changes.js';
import { withSubscripts } from './subscript-assignment.js';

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
  return new Expr(sql, column.type, { volatile: [...RECORDED_CALLS, ...VOLATILE_CALLS].some(calls) });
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

/** `column.field = value`. The other fields of a NULL become NULL. */
function withField(
  scope: Scope,
  whole: Expr,
  [first, ...rest]: readonly Node[],
  { name, type }: Field,
  value: Expr,
): Expr {
  const [wanted, fields] = [nodeAs(first, 'String')?.sval, type.fields];
  const refusal = `cannot assign to field "${wanted}" of column "${name}" because`;
  if (!fields) throw new PgError('datatype_mismatch', `${refusal} its type is not a composite type`);
  if (!fields.some((field) => field.name === wanted))
    throw new PgError('undefined_column', `${refusal} there is no such column in data type ${type.name}`);
  const members = fields.map((field, index) =>
    field.name === wanted ? withPart(scope, fieldOf(whole, index), rest, field, value) : fieldOf(whole, index),
  );
  return rowOf(
    members,
    fields.map((field) => field.name),
  ).as(type);
}

export function withPart(
  scope: Scope,
  whole: Expr,
  steps: readonly Node[],
  column: Field,
  value: Expr | undefined,
): Expr {
  if (value && steps.length === 0) return assign(scope, value, column);
  if (value && nodeAs(steps[0], 'String')) return withField(scope, whole, steps, column, value);
  const field = steps.findIndex((step) => !nodeAs(step, 'A_Indices'));
  const indices = nodesOf(steps.slice(0, field < 0 ? undefined : field), 'A_Indices');
  if (!value || indices.length === 0) throw unsupported('assignment to this part of a column');
  if (field < 0) return withSubscripts(scope, whole, indices, column, value);
  const element = subscript(scope, whole, indices, undefined);
  const changed = withPart(scope, element, steps.slice(field), { name: column.name, type: element.type }, value);
  return withSubscripts(scope, whole, indices, column, changed);
}

function assignedValue(node: Node, scope: Scope): Expr | undefined {
  const multiple = nodeAs(node, 'MultiAssignRef');
  if (!multiple) return nodeAs(node, 'SetToDefault') ? undefined : expression(node, scope);
  const { source, colno = 1, ncolumns } = multiple;
  const sublink = nodeAs(source, 'SubLink');
  const row = nodeAs(source, 'RowExpr');
  if (!sublink && !row) throw unsupported('a source for several columns that is neither a subquery nor a ROW()');
  const expands = nodesOf(row?.args, 'ColumnRef').some(isStar);
  const members = sublink
    ? rowSubquery(sublink, scope).facts.members
    : expands
      ? expression(required(source), scope).facts.members
      : row?.args;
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
      values.set(column, withPart(scope, whole, item.indirection, column, value));
    } else if (values.has(column))
      throw new PgError('syntax_error', `multiple assignments to same column "${column.name}"`);
    else values.set(column, value ? assign(scope, value, column, locationOf(item.val)) : defaultValue(scope, column));
  }
  return values;
}
