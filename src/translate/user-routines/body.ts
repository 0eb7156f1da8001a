/** All the SQL that is written in a routine's body, whether or not a call would reach it. */

import type { Node } from '@pgsql/types';
import type { UserFunction } from '../../schema/model.js';
import { nameParts } from '../parse/parser.js';
import { embeddedStatements } from '../procedural/embedded.js';
import { parseProgram } from '../procedural/parse.js';
import type { Declaration, Iteration, Source, Step } from '../procedural/syntax.js';

export interface Body {
  /** An expression is given as a SELECT of it. */
  readonly statements: readonly Node[];
  /** It also runs SQL that it builds. */
  readonly isDynamic: boolean;
}

/** A source or an expression. */
type Piece = Source | string | undefined;

function declared(declaration: Declaration): Piece {
  if (declaration.kind === 'cursor') return { sql: declaration.query };
  return declaration.kind === 'variable' ? declaration.initial : undefined;
}

function iterated(iteration: Iteration): readonly Piece[] {
  switch (iteration.over) {
    case 'condition':
      return [iteration.test];
    case 'integers':
      return iteration.bounds;
    case 'rows':
      return [iteration.source];
    case 'cursor':
      return iteration.args.map(({ value }) => value);
    case 'array':
      return [iteration.array];
  }
}

function piecesOf(step: Step): readonly Piece[] {
  switch (step.kind) {
    case 'block':
      return step.declarations.map(declared);
    case 'loop':
      return iterated(step.iteration);
    case 'assign':
      return [step.subscript, step.value];
    case 'if':
      return step.branches.map(({ test }) => test);
    case 'case':
      return [step.subject, ...step.branches.map(({ test }) => test)];
    case 'exit':
    case 'continue':
      return [step.test];
    case 'return':
    case 'return next':
      return [step.value];
    case 'return query':
    case 'sql':
      return [step.source];
    case 'perform':
      return [{ sql: step.sql }];
    case 'assert':
      return [step.test, step.message];
    case 'raise':
      return [...step.args, ...step.options.map(([, value]) => value)];
    case 'open':
      return [step.source, ...step.args.map(({ value }) => value)];
    case 'fetch':
      return [step.count];
    case 'diagnostics':
    case 'close':
    case 'commit':
    case 'rollback':
      return [];
  }
}

function sourcesOf({ language, body }: UserFunction): Source[] {
  if (!language) return [{ sql: body }];
  return parseProgram(body)
    .steps.flatMap(piecesOf)
    .flatMap((piece) => (typeof piece === 'string' ? { sql: `SELECT ${piece}` } : (piece ?? [])));
}

/** It throws if a part does not parse. */
export function bodyOf(routine: UserFunction): Body {
  const sources = sourcesOf(routine);
  return {
    statements: sources
      .flatMap((source) => ('sql' in source ? embeddedStatements(source.sql) : []))
      .map(({ node }) => node),
    isDynamic: sources.some((source) => !('sql' in source)),
  };
}

/** That of its SET clause, if it has one. */
export function ownSearchPath({ settings }: UserFunction, role: string): string[] | undefined {
  const [, path] = settings?.find(([name]) => name === 'search_path') ?? [];
  return path
    ?.split(',')
    .flatMap((item) => nameParts(item) ?? [])
    .map((name) => (name === '$user' ? role : name));
}
