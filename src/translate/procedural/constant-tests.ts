import type { Node } from '@pgsql/types';
import type { Expr } from '../expr.js';
import { itemsOf, namesOf, nodeAs } from '../parse/nodes.js';
import type { Name } from './syntax.js';

/** The outcome of a test such as `TG_OP = 'INSERT'`, which compares texts that are known already. */
export function constantTest(node: Node | undefined, variable: (name: Name) => Expr | undefined): boolean | undefined {
  const textOf = (operand: Node | undefined): string | undefined => {
    const value = variable(namesOf(nodeAs(operand, 'ColumnRef')?.fields));
    const known = value?.type.name === 'text' || value?.type.name === 'name' ? value.facts.constant : undefined;
    return typeof known === 'string' ? known : nodeAs(operand, 'A_Const')?.sval?.sval;
  };
  const { boolop, args = [] } = nodeAs(node, 'BoolExpr') ?? {};
  if (boolop) {
    const outcomes = args.map((arg) => constantTest(arg, variable));
    const deciding = boolop === 'OR_EXPR';
    if (boolop !== 'NOT_EXPR' && outcomes.includes(deciding)) return deciding;
    if (outcomes.includes(undefined)) return undefined;
    return boolop === 'NOT_EXPR' ? !outcomes[0] : !deciding;
  }
  const { kind, name, lexpr, rexpr } = nodeAs(node, 'A_Expr') ?? {};
  const [symbol] = namesOf(name);
  if ((kind !== 'AEXPR_OP' && kind !== 'AEXPR_IN') || (symbol !== '=' && symbol !== '<>')) return undefined;
  const [left, ...right] = [lexpr, ...(kind === 'AEXPR_IN' ? itemsOf(rexpr) : [rexpr])].map(textOf);
  if (left === undefined || right.includes(undefined)) return undefined;
  return right.includes(left) === (symbol === '=');
}
