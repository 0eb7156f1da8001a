/** Calls of the user's functions. A body becomes a part of the statement where it can, and is interpreted otherwise. */

import { PgError, unsupported } from '../../pg/error.js';
import type { QualifiedName, UserFunction } from '../../schema/model.js';
import { callParameters, instantiated, isPolymorphic, TRIGGER } from '../../schema/routines.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { recordOf } from '../../types/storage.js';
import { baseOf } from '../coercion/coerce.js';
import { Expr } from '../expr.js';
import type { Call } from '../library.js';
import { nodeAs } from '../parse/nodes.js';
import { CannotInline } from '../procedural/values.js';
import type { Overload } from '../routines/registry.js';
import type { Parameter } from '../routines/signature.js';
import type { Scope } from '../scope.js';
import { isMadeOnce, outputCalls } from '../user-routines/call-sites.js';
import { inlined } from '../user-routines/inline.js';
import { argumentsJson, askedResult, callKey, knownResult } from '../user-routines/interpreted.js';
import { gatherVariadic } from '../user-routines/variadic.js';

const usesColumn = ({ sql }: Expr): boolean => sql.tokens().some(({ kind }) => kind === 'column');

function checkKind({ analyzer }: Scope, { name, isProcedure = false, returns }: UserFunction, { site }: Call): void {
  const isCalled = site !== undefined && site === nodeAs(analyzer.statement.node, 'CallStmt')?.funccall;
  if (isCalled !== isProcedure) {
    const hint = isCalled ? 'To call a function, use SELECT.' : 'To call a procedure, use CALL.';
    throw new PgError('wrong_object_type', `${name} is ${isCalled ? 'not ' : ''}a procedure`, { hint });
  }
  if (returns.oid === TRIGGER.oid)
    throw new PgError('feature_not_supported', 'trigger functions can only be called as triggers');
}

function interpreted(
  scope: Scope,
  routine: UserFunction,
  args: readonly Expr[],
  { site }: Call,
  isOnce: boolean,
): Expr {
  const { analyzer, clause } = scope;
  const { node, results } = analyzer.statement;
  const known = site && results?.get(site);
  if (known === 'arguments') return new Expr(argumentsJson(scope, args), T.text, { volatile: true });
  if (known) return knownResult(routine, known);
  const column = site && !routine.returnsSet ? outputCalls(node).indexOf(site) : -1;
  if (!isOnce && column < 0 && routine.returns.oid === T.record.oid && !routine.returns.fields)
    throw unsupported(`a call of ${routine.name}, which returns a record of unknown fields, in this place`);
  const json = argumentsJson(scope, args);
  analyzer.calls.push({
    routine,
    site,
    key: callKey(routine, json),
    json,
    clause,
    isOnce,
    column: column < 0 ? undefined : column,
  });
  const isUnshaped = routine.returns.storage === '';
  return askedResult(
    scope,
    isUnshaped ? { ...routine, returns: recordOf([{ name: 'f1', type: T.text }]) } : routine,
    args,
  );
}

function userCall(scope: Scope, declared: UserFunction, call: Call, given: readonly Expr[], takesArray: boolean): Expr {
  const { analyzer } = scope;
  const { site, columnDefinitions } = call;
  checkKind(scope, declared, call);
  call.uses(declared.oid);
  const plain = given.map((arg) => new Expr(arg.sql, arg.type, { ...arg.facts, parameter: undefined }));
  const args = takesArray ? plain : gatherVariadic(scope, declared, plain);
  const types = args.map(({ type }) => baseOf(type));
  const bound = instantiated(analyzer.session.schema, declared, types);
  const isShaped = columnDefinitions && bound.returns.oid === T.record.oid && !bound.returns.fields;
  const routine = isShaped ? { ...bound, returns: recordOf(columnDefinitions) } : bound;
  const isNested = analyzer.inlining.size > 0;
  const isOnce = !isNested && isMadeOnce(analyzer.statement.node, site) && !args.some(usesColumn);
  // For one call the interpreter is quick enough, and it also raises the errors of values that are never used.
  const prefersInterpreter = routine.isProcedure || (isOnce && routine.language === 'plpgsql' && !routine.returnsSet);
  try {
    if (!prefersInterpreter) return inlined(scope, routine, args);
  } catch (error) {
    if (!(error instanceof CannotInline) || isNested) throw error;
  }
  return interpreted(scope, routine, args, call, isOnce);
}

const wantedType = (type: SqlType): SqlType | string => (isPolymorphic(type) ? type.name : type);

function wantedParameters(routine: UserFunction, takesArray: boolean): Parameter[] {
  return callParameters(routine).map(({ name, type, mode, default: fallback }) => {
    if (mode !== 'variadic' || takesArray) return { name, type: wantedType(type), default: fallback };
    return { type: type.element ?? (type.name === 'anyarray' ? 'anyelement' : 'anycompatible'), variadic: true };
  });
}

export function hasVariadicFunction({ analyzer: { session } }: Scope, name: QualifiedName): boolean {
  return session.schema
    .findFunctions(name, session.searchPath)
    .some(({ parameters }) => parameters.at(-1)?.mode === 'variadic');
}

/** With `takesArray`, a VARIADIC parameter takes its whole array. */
export function userOverloads(scope: Scope, name: QualifiedName, takesArray = false): Overload[] {
  const { schema, searchPath } = scope.analyzer.session;
  const found = schema.findFunctions(name, searchPath);
  const key = ({ parameters }: UserFunction): string => parameters.map(({ type }) => type.oid).join();
  // One that is earlier in the search path hides its like.
  const visible = found.filter((routine) => found.find((other) => key(other) === key(routine)) === routine);
  return visible.map((routine) => {
    const outputs = [...routine.parameters, ...(routine.outputs ?? [])].filter(
      ({ mode }) => mode && mode !== 'variadic',
    );
    return {
      kind: routine.returnsSet ? 'set' : 'scalar',
      oid: routine.oid,
      signature: `${routine.name}()`,
      parameters: wantedParameters(routine, takesArray),
      returns: wantedType(routine.returns),
      needsSameTypes: true,
      column: outputs.length === 1 ? outputs[0]?.name : undefined,
      emit: (call, ...args) => userCall(scope, routine, call, args, takesArray),
    };
  });
}
