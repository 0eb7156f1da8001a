/** What PostgreSQL checks of a body before it runs any of it. */

import { PgError } from '../../pg/error.js';
import { Namespace } from './namespace.js';
import type { Iteration, Name, Program, Step } from './syntax.js';

/** What the routine around a body allows. A DO block is a procedure with no parameters. */
export interface Surroundings {
  readonly name: string;
  readonly variables: readonly string[];
  readonly returns: 'value' | 'set' | 'void' | 'procedure';
  readonly hasOutputs: boolean;
}

type Names = Namespace<{ readonly isConstant?: boolean }>;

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

function check(step: Step, outer: Names, surroundings: Surroundings): void {
  checkReturn(step, surroundings);
  for (const target of targetsOf(step)) {
    const [variable] = outer.find(target, () => true) ?? [];
    if (!variable) throw new PgError('syntax_error', `"${target.join('.')}" is not a known variable`);
    if (variable.isConstant) throw new PgError('error_in_assignment', `variable "${target[0]}" is declared CONSTANT`);
  }
  const names: Names = new Namespace(outer, 'body' in step ? step.label : undefined);
  const inner = 'body' in step ? [...step.body] : [];
  if (step.kind === 'loop') for (const name of loopVariables(step.iteration)) names.own.set(name, {});
  if (step.kind === 'if' || step.kind === 'case')
    inner.push(...step.branches.flatMap(({ body }) => body), ...(step.otherwise ?? []));
  if (step.kind === 'block') {
    for (const one of step.declarations) names.own.set(one.name, one.kind === 'variable' ? one : {});
    inner.push(...step.handlers.flatMap(({ body }) => body));
  }
  for (const one of inner) check(one, names, surroundings);
}

export function validate({ block }: Program, surroundings: Surroundings): void {
  const names: Names = new Namespace(undefined, surroundings.name);
  for (const name of ['found', ...surroundings.variables]) names.own.set(name, {});
  check(block, names, surroundings);
}
