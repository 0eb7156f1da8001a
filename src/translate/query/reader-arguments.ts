/** DuckDB's table functions take options as `name = value`, which PostgreSQL's parser reads as a comparison. */

import type { FuncCall, Node } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { expression } from '../expressions/expression.js';
import { userOverloads } from '../expressions/user-functions.js';
import { namesOf, nodeAs, qualifiedName } from '../parse/nodes.js';
import type { Scope } from '../scope.js';

function bareName(node: Node | undefined): string | undefined {
  const fields = node && nodeAs(node, 'ColumnRef')?.fields;
  return fields?.length === 1 ? nodeAs(fields[0], 'String')?.sval : undefined;
}

function optionIn(node: Node): { name: string; value: Node } | undefined {
  const named = nodeAs(node, 'NamedArgExpr');
  if (named?.name && named.arg) return { name: named.name, value: named.arg };
  const operation = nodeAs(node, 'A_Expr');
  if (operation?.kind !== 'AEXPR_OP' || namesOf(operation.name).join() !== '=') return undefined;
  const name = bareName(operation.lexpr);
  return name !== undefined && operation.rexpr ? { name, value: operation.rexpr } : undefined;
}

/** A name that is no column stands for itself, as in `compression = gzip` or `delim = "|"`. */
function optionValue(node: Node, scope: Scope): Node {
  const sval = bareName(node);
  if (sval === undefined) return node;
  try {
    expression(node, scope);
    return node;
  } catch (error) {
    if (!(error instanceof PgError) || error.condition !== 'undefined_column') throw error;
    return { A_Const: { sval: { sval } } };
  }
}

/** Turns the options into named arguments, if the function in FROM is one that only DuckDB can know. */
export function withNamedOptions(call: FuncCall, scope: Scope): FuncCall {
  const name = qualifiedName(namesOf(call.funcname));
  if (!call.args?.some(optionIn)) return call;
  if (scope.analyzer.registry.overloads(name.name).length > 0 || userOverloads(scope, name).length > 0) return call;
  const args = call.args.map((node): Node => {
    const option = optionIn(node);
    return option ? { NamedArgExpr: { name: option.name, arg: optionValue(option.value, scope) } } : node;
  });
  return { ...call, args };
}
