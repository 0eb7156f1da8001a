/** An INSERT that names fields or elements, as in `INSERT INTO t (address.city, tags[1])`. The rest of such a column is NULL. */

import type { Node } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Column } from '../schema/model.js';
import { constant, type Expr } from '../translate/expr.js';
import { nodesOf } from '../translate/parse/nodes.js';
import type { Scope } from '../translate/scope.js';
import { withoutDomain } from '../types/user-types.js';
import { defaultValue, refuseGenerated, withPart } from './assignments.js';
import { columnOf, type Target } from './target.js';

export const namesParts = (names: readonly Node[] | undefined): boolean =>
  nodesOf(names, 'ResTarget').some(({ indirection }) => indirection);

/** The value of each column, from those of its parts. An absent value is DEFAULT. */
export function assembledRow(
  scope: Scope,
  target: Target,
  names: readonly Node[] | undefined,
  values: readonly (Expr | undefined)[],
): Map<Column, Expr> {
  const items = nodesOf(names, 'ResTarget');
  if (items.length !== values.length)
    throw new PgError(
      'syntax_error',
      `INSERT has more ${items.length > values.length ? 'target columns than expressions' : 'expressions than target columns'}`,
    );
  const row = new Map<Column, Expr>();
  for (const [at, item] of items.entries()) {
    const [column, value, steps = []] = [columnOf(scope, target, item), values[at], item.indirection];
    if (items.some((other) => other !== item && other.name === item.name && !other.indirection))
      throw scope.analyzer.error('duplicate_column', `column "${item.name}" specified more than once`, item.location);
    if (value) refuseGenerated(column, 'insert');
    // A domain's rules hold for the whole value, once it is written.
    const field = { name: column.name, type: withoutDomain(column.type) };
    const whole = row.get(column) ?? constant(field.type, null);
    row.set(
      column,
      value || steps.length > 0 ? withPart(scope, whole, steps, field, value) : defaultValue(scope, column),
    );
  }
  return row;
}
