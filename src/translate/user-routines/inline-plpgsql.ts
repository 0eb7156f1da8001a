/** A PL/pgSQL function as a part of the statement that calls it. */

import { raiseSql } from '../../engine/raise.js';
import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import type { UserFunction } from '../../schema/model.js';
import { allParameters, isInput, isOutput } from '../../schema/routines.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { NativeSyntax } from '../analyzer.js';
import { coerce } from '../coercion/coerce.js';
import { constant, derived, Expr } from '../expr.js';
import { nodeAs, required } from '../parse/nodes.js';
import { Compiler, choice, type Exit } from '../procedural/compile.js';
import { embedded } from '../procedural/embedded.js';
import { checksAssignments } from '../procedural/extra-checks.js';
import { parseProgram } from '../procedural/parse.js';
import { CannotInline, converted, typedRow } from '../procedural/values.js';
import { select } from '../query/select.js';
import type { Scope } from '../scope.js';
import { forEachCall } from './each-call.js';

export const missingReturn = (what: string): Sql =>
  raiseSql('function_executed_no_return_statement', quoteText(`control reached end of ${what} without RETURN`));

/** The value of the first exit that is taken. */
export function firstTaken(scope: Scope, exits: readonly Exit[], resultOf: (exit: Exit) => Expr): Expr {
  return exits
    .slice(0, -1)
    .reduceRight(
      (rest, exit) => choice(scope, required(exit.when), resultOf(exit), rest),
      resultOf(required(exits.at(-1))),
    );
}

/** An error in a body counts only if its statement is reached, so the interpreter must decide. */
export function leavingErrors<Result>(compile: () => Result): Result {
  try {
    return compile();
  } catch (error) {
    throw error instanceof PgError || error instanceof NativeSyntax ? new CannotInline() : error;
  }
}

/** The rows of a body that is one RETURN QUERY, as a list. */
function queryRows(compiler: Compiler, caller: Scope, { body, returns }: UserFunction): Expr {
  const { block } = parseProgram(body);
  const [step, ...others] = block.body;
  const isAlone =
    block.declarations.length + block.handlers.length === 0 && others.every(({ kind }) => kind === 'return');
  const sql = isAlone && step?.kind === 'return query' && 'sql' in step.source ? step.source.sql : undefined;
  const node = sql === undefined ? undefined : nodeAs(embedded(sql).node, 'SelectStmt');
  if (!node) throw new CannotInline();
  const scope = compiler.scope();
  const query = select(node, scope);
  const wanted = returns.fields?.map(({ type }) => type) ?? [returns];
  const values = query.columns.map(({ expr }) =>
    expr.type.oid === T.unknown.oid ? coerce(scope, expr, T.text) : expr,
  );
  const fits = (value: Expr, index: number): boolean => value.type.oid === wanted[index]?.oid && !value.facts.exact;
  if (values.length !== wanted.length || !values.every(fits)) throw new CannotInline();
  const row = returns.fields ? typedRow(returns, values) : required(values[0]);
  return new Expr(SQL`ARRAY(${forEachCall(query, query.render([row]), caller).render([row])})`, row.type);
}

export function compiledCall(scope: Scope, routine: UserFunction, args: readonly Expr[]): Expr {
  return leavingErrors(() => {
    const { name, body, returns, returnsSet } = routine;
    if (returns.oid === T.void.oid || checksAssignments(scope.analyzer.session)) throw new CannotInline();
    const compiler = new Compiler(scope, name, parseProgram(body));
    const inputs = [...args];
    const outputs = allParameters(routine).flatMap((parameter, index) => {
      const value = isInput(parameter) ? inputs.shift() : undefined;
      const slot = compiler.define([parameter.name, `$${index + 1}`], parameter.type, value);
      return isOutput(parameter) ? [slot] : [];
    });
    if (returnsSet) return queryRows(compiler, scope, routine);
    const last = compiler.run();
    const { exits, insertions } = compiler;
    if (insertions.length > 0) throw new CannotInline();
    if (last) exits.push({ values: last, failure: outputs.length > 0 ? undefined : missingReturn('function') });
    return firstTaken(scope, exits, ({ value, values, failure }) => {
      if (failure) return derived(SQL`CAST(${failure} AS ${returns.storage})`, returns, []);
      const [only = constant(returns, null), ...more] = outputs.map((slot) => required(values.get(slot)));
      if (more.length > 0) return typedRow(returns, [only, ...more]);
      if (value && returns.fields && value.type.oid !== returns.oid) throw new CannotInline();
      return value ? converted(scope, value, returns) : only;
    });
  });
}
