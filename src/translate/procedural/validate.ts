/** What PostgreSQL checks of a body before it runs any of it. */

import { PgError } from '../../pg/error.js';
import { Namespace } from './namespace.js';
import type { CursorCall, CursorDefinition, Iteration, Name, Program, Step } from './syntax.js';

/** What the routine around a body allows. A DO block is a procedure with no parameters. */
export interface Surroundings {
  readonly name: string;
  readonly variables: readonly string[];
  readonly returns: 'value' | 'set' | 'void' | 'procedure';
  readonly hasOutputs: boolean;
  /** Told of each variable that hides another. */
  onShadow?(name: string): void;
}

type Names = Namespace<{ readonly isConstant?: boolean; readonly parameters?: CursorDefinition['parameters'] }>;

const mismatch = (message: string): PgError => new PgError('datatype_mismatch', message);

function checkReturn(step: Step, { returns, hasOutputs }: Surroundings): void {
  if ((step.kind === 'return next' || step.kind === 'return query') && returns !== 'set')
    throw mismatch(`cannot use ${step.kind.toUpperCase()} in a non-SETOF function`);
  if (step.kind !== 'return' && step.kind !== 'return next') return;
  const isFinal = step.kind === 'return';
  const takesValue = !hasOutputs && (!isFinal || returns === 'value');
  if (takesValue === (step.value !== undefined)) return;
  if (takesValue) throw new PgError('syntax_error', 'missing expression at or near ";"');
  const problem = `${step.kind.toUpperCase()} cannot have a parameter in`;
  if (returns === 'procedure') throw new PgError('syntax_error', `${problem} a procedure`);
  if (isFinal && returns === 'set') throw mismatch(`${problem} function returning set`);
  throw mismatch(`${problem} function ${hasOutputs ? 'with OUT parameters' : 'returning void'}`);
}

function targetsOf(step: Step): readonly Name[] {
  if (step.kind === 'assign') return [step.target];
  if (step.kind === 'sql') return step.into?.targets ?? [];
  if (step.kind === 'diagnostics') return step.items.map(([target]) => target);
  if (step.kind === 'loop') return 'targets' in step.iteration ? step.iteration.targets : [];
  return step.kind === 'fetch' ? (step.targets ?? []) : [];
}

function loopVariables(iteration: Iteration): string[] {
  if (iteration.over === 'integers') return [iteration.counter];
  return iteration.over === 'cursor' ? [iteration.record] : [];
}

function checkCursorCall({ cursor, args }: CursorCall, names: Names, mustBeBound: boolean): void {
  const wrong = (message: string): PgError => new PgError('syntax_error', `${message} cursor "${cursor.at(-1)}"`);
  const { parameters } = names.find(cursor, () => false)?.[0] ?? {};
  if (!parameters && mustBeBound) throw new PgError('syntax_error', 'cursor FOR loop must use a bound cursor variable');
  if (!parameters) return;
  const given = args.map(({ name }, at) => name ?? parameters[at]?.name);
  if (given.some((name) => !parameters.some((parameter) => parameter.name === name)))
    throw wrong('no such parameter of');
  if (new Set(given).size < given.length) throw wrong('a value is specified more than once for');
  if (given.length < parameters.length) throw wrong('not enough arguments for');
}

function check(step: Step, outer: Names, surroundings: Surroundings): void {
  checkReturn(step, surroundings);
  for (const target of targetsOf(step)) {
    const [variable] = outer.find(target, () => true) ?? [];
    if (!variable) throw new PgError('syntax_error', `"${target.join('.')}" is not a known variable`);
    if (variable.isConstant) throw new PgError('error_in_assignment', `variable "${target[0]}" is declared CONSTANT`);
  }
  if (step.kind === 'open') checkCursorCall(step, outer, false);
  if (step.kind === 'loop' && step.iteration.over === 'cursor') checkCursorCall(step.iteration, outer, true);
  const names: Names = new Namespace(outer, 'body' in step ? step.label : undefined);
  const inner = 'body' in step ? [...step.body] : [];
  if (step.kind === 'loop') for (const name of loopVariables(step.iteration)) names.own.set(name, {});
  if (step.kind === 'if' || step.kind === 'case')
    inner.push(...step.branches.flatMap(({ body }) => body), ...(step.otherwise ?? []));
  if (step.kind === 'block') {
    for (const one of step.declarations) {
      if (outer.find([one.name], () => false)) surroundings.onShadow?.(one.name);
      names.own.set(one.name, one.kind === 'alias' ? (names.find(one.of, () => false)?.[0] ?? {}) : one);
    }
    inner.push(...step.handlers.flatMap(({ body }) => body));
  }
  for (const one of inner) check(one, names, surroundings);
}

export function validate({ block }: Program, surroundings: Surroundings): void {
  const names: Names = new Namespace(undefined, surroundings.name);
  for (const name of ['found', ...surroundings.variables]) names.own.set(name, {});
  check(block, names, surroundings);
}
