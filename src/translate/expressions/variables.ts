/** A routine's variables, as the SQL in its body sees them. */

import { PgError } from '../../pg/error.js';
import { parameterValue } from '../coercion/coerce.js';
import { constant, Expr } from '../expr.js';
import { converted, typedRow } from '../procedural/values.js';
import type { Binding } from '../routine-host.js';
import type { Scope } from '../scope.js';

function boundValue(scope: Scope, binding: Binding): Expr {
  if (typeof binding === 'number') return parameterValue(scope, binding);
  if ('value' in binding) return constant(binding.type, binding.value);
  if ('converts' in binding) return converted(scope, boundValue(scope, binding.converts), binding.type);
  const members = binding.members.map((member) => boundValue(scope, member));
  return typedRow(binding.type, members);
}

/** The variable of that name, unless a column has it too and comes first. */
export function variableNamed(
  scope: Scope,
  name: readonly string[],
  isColumn: () => boolean,
  location?: number,
): Expr | undefined {
  const { analyzer } = scope;
  // An inlined body does not see the variables of the statement that it has become a part of.
  const bound = scope.args ? undefined : analyzer.statement.variables;
  const found = scope.variables?.find(name) ?? bound?.bindings.get(name.join('.'));
  if (found === undefined) return undefined;
  const conflict = (scope.variables ?? bound)?.conflict;
  if ((found instanceof PgError || conflict !== 'use_variable') && isColumn()) {
    if (found instanceof PgError || conflict === 'use_column') return undefined;
    throw analyzer.error('ambiguous_column', `column reference "${name.join('.')}" is ambiguous`, location, {
      detail: 'It could refer to either a PL/pgSQL variable or a table column.',
    });
  }
  if (found instanceof PgError) throw found;
  return found instanceof Expr ? found : boundValue(scope, found);
}
