/** DuckDB's table functions take options as `name = value`, which PostgreSQL's parser reads as a comparison. */

import type { FuncCall, Node } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { argumentsOf } from '../expressions/calls.js';
import { expression } from '../expressions/expression.js';
import { namesOf, nodeAs } from '../parse/nodes.js';
import type { Argument } from '../routines/overloads.js';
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
function optionValue(node: Node, scope: Scope): Argument['value'] {
  try {
    return expression(node, scope);
  } catch (error) {
    const sval = bareName(node);
    if (sval === undefined || !(error instanceof PgError) || error.condition !== 'undefined_column') throw error;
    return expression({ A_Const: { sval: { sval } } }, scope);
  }
}

/** For a function in FROM that only DuckDB can know. */
export function readerArguments(call: FuncCall, scope: Scope): Argument[] {
  if (call.func_variadic) return argumentsOf(call, scope);
  return (call.args ?? []).map((node) => {
    const option = optionIn(node);
    return option ? { name: option.name, value: optionValue(option.value, scope) } : { value: expression(node, scope) };
  });
}
