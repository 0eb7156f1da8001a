import type { Node } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { condition, resolved } from '../coercion/coerce.js';
import type { Expr } from '../expr.js';
import { kindOf, locationOf } from '../parse/nodes.js';
import type { Scope } from '../scope.js';

export function expression(node: Node, scope: Scope): Expr {
  const { analyzer, level } = scope;
  const earlier = level.uses.length;
  const value = analyzer.nested(() => scope.walker.expression(node, scope));
  if (!value)
    throw unsupported(`an expression of the kind ${kindOf(node)}`).with({
      position: analyzer.positionOf(locationOf(node)),
    });
  scope.trace?.values.set(node, value);
  analyzer.checkGrowth(value);
  for (const use of level.uses.slice(earlier)) use.enclosing.push(value.sql);
  return value;
}

/** A boolean expression in a clause of its own, such as WHERE. */
export function predicate(node: Node, scope: Scope, clause: string): Expr {
  return condition(scope, expression(node, { ...scope, clause }), clause, locationOf(node));
}

/** An expression that nothing around it gives a type. */
export function typedExpression(node: Node, scope: Scope): Expr {
  return resolved(scope, expression(node, scope));
}
