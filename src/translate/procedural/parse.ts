/**
 * Reads PL/pgSQL. The parser of libpg_query will not do: having no catalog, it takes each of the user's types for
 * `record`, and it does not say which block a variable belongs to.
 */

import { LRUCache } from 'lru-cache';
import { PgError } from '../../pg/error.js';
import {
  assignment,
  conditionName,
  cursorCall,
  declaration,
  SIMPLE_STATEMENTS,
  source,
  sqlStatement,
} from './parse-simple.js';
import { Reader } from './reader.js';
import {
  type Branch,
  CASE_SUBJECT,
  type Declaration,
  type Handler,
  type Iteration,
  type NameConflict,
  type Program,
  type Step,
  type StepOf,
} from './syntax.js';

const MAX_NESTING = 200;
const CONFLICTS: readonly NameConflict[] = ['error', 'use_variable', 'use_column'];

const syntaxError = (message: string): PgError => new PgError('syntax_error', message);

class Parser {
  readonly #reader: Reader;
  readonly #steps: Step[] = [];
  /** The blocks and loops around the present statement. */
  readonly #enclosing: { readonly label?: string; readonly isLoop: boolean }[] = [];
  #depth = 0;

  constructor(body: string) {
    this.#reader = new Reader(body);
  }

  program(): Program {
    const reader = this.#reader;
    let conflict: NameConflict = 'error';
    while (reader.take('#')) {
      const [option, value] = [reader.expect('variable_conflict', 'print_strict_params', 'option'), reader.name()];
      if (option === 'variable_conflict') conflict = CONFLICTS.find((known) => known === value) ?? conflict;
    }
    const block = this.#block(this.#label());
    reader.take(';');
    if (!reader.isAtEnd) throw reader.error();
    return { block, conflict, steps: [block, ...this.#steps], words: reader.words };
  }

  #label(): string | undefined {
    if (!this.#reader.take('<<')) return undefined;
    const label = this.#reader.name();
    this.#reader.expect('>>');
    return label;
  }

  #endLabel(label: string | undefined): void {
    const given = this.#reader.isName() ? this.#reader.name() : label;
    if (given === label) return;
    throw syntaxError(
      label === undefined
        ? `end label "${given}" specified for unlabeled block`
        : `end label "${given}" differs from block's label "${label}"`,
    );
  }

  #block(label: string | undefined): StepOf<'block'> {
    const reader = this.#reader;
    const declarations: Declaration[] = [];
    if (reader.take('declare'))
      while (reader.peek() !== 'begin') {
        if (reader.take('declare')) continue;
        const declared = declaration(reader);
        if (declarations.some(({ name }) => name === declared.name))
          throw syntaxError(`duplicate declaration at or near "${declared.name}"`);
        declarations.push(declared);
        reader.expect(';');
      }
    reader.expect('begin');
    this.#enclosing.push({ label, isLoop: false });
    const body = this.#statements('end', 'exception');
    const handlers: Handler[] = [];
    if (reader.take('exception'))
      while (reader.take('when')) {
        const conditions = reader.list(() => conditionName(reader), 'or');
        reader.expect('then');
        handlers.push({ conditions, body: this.#statements('when', 'end') });
      }
    this.#enclosing.pop();
    reader.expect('end');
    this.#endLabel(label);
    return { kind: 'block', label, declarations, body, handlers };
  }

  #statements(...ends: string[]): Step[] {
    const reader = this.#reader;
    if (++this.#depth > MAX_NESTING) throw new PgError('statement_too_complex', 'stack depth limit exceeded');
    const steps: Step[] = [];
    while (!ends.includes(reader.peek())) {
      if (!reader.take('null')) steps.push(this.#statement());
      reader.expect(';');
    }
    this.#depth--;
    this.#steps.push(...steps);
    return steps;
  }

  #statement(): Step {
    const reader = this.#reader;
    const label = this.#label();
    const word = reader.peek();
    if (word === 'declare' || word === 'begin') return this.#block(label);
    if (reader.take('loop', 'while', 'for', 'foreach')) return this.#loop(word, label);
    if (label !== undefined || word === ';') throw reader.error();
    if (reader.take('if')) return this.#if();
    if (reader.take('case')) return this.#case();
    const assigned = assignment(reader);
    if (assigned) return assigned;
    if (word === 'exit' || word === 'continue') return this.#jump(word);
    const simple = SIMPLE_STATEMENTS.get(word);
    return simple && reader.take(word) ? simple(reader) : sqlStatement(reader);
  }

  #branch(test: string, ...ends: string[]): Branch {
    this.#reader.expect('then');
    return { test, body: this.#statements(...ends, 'else', 'end') };
  }

  #otherwise(construct: string): Step[] | undefined {
    const steps = this.#reader.take('else') ? this.#statements('end') : undefined;
    this.#reader.expect('end');
    this.#reader.expect(construct);
    return steps;
  }

  #if(): Step {
    const branches: Branch[] = [];
    do branches.push(this.#branch(this.#reader.expression('then'), 'elsif', 'elseif'));
    while (this.#reader.take('elsif', 'elseif'));
    return { kind: 'if', branches, otherwise: this.#otherwise('if') ?? [] };
  }

  #case(): Step {
    const reader = this.#reader;
    const subject = reader.peek() === 'when' ? undefined : reader.expression('when');
    const branches: Branch[] = [];
    while (reader.take('when')) {
      const test = reader.expression('then');
      branches.push(this.#branch(subject === undefined ? test : `${CASE_SUBJECT} IN (${test})`, 'when'));
    }
    return { kind: 'case', subject, branches, otherwise: this.#otherwise('case') };
  }

  #jump(kind: 'exit' | 'continue'): Step {
    const reader = this.#reader;
    reader.expect(kind);
    const label = reader.peek() !== 'when' && reader.isName() ? reader.name() : undefined;
    const target = this.#enclosing.findLast((outer) => (label === undefined ? outer.isLoop : outer.label === label));
    if (!target && label !== undefined)
      throw syntaxError(`there is no label "${label}" attached to any block or loop enclosing this statement`);
    if (!target) throw syntaxError(`${kind.toUpperCase()} cannot be used outside a loop`);
    if (kind === 'continue' && !target.isLoop) throw syntaxError(`block label "${label}" cannot be used in CONTINUE`);
    return { kind, label, test: reader.take('when') && reader.expression(';') };
  }

  #loop(word: string, label: string | undefined): Step {
    const reader = this.#reader;
    const iteration = this.#iteration(word);
    if (word !== 'loop') reader.expect('loop');
    this.#enclosing.push({ label, isLoop: true });
    const body = this.#statements('end');
    this.#enclosing.pop();
    reader.expect('end');
    reader.expect('loop');
    this.#endLabel(label);
    return { kind: 'loop', label, iteration, body };
  }

  #iteration(word: string): Iteration {
    const reader = this.#reader;
    if (word === 'loop') return { over: 'condition' };
    if (word === 'while') return { over: 'condition', test: reader.expression('loop') };
    const targets = reader.list(() => reader.dottedName());
    const slice = word === 'foreach' && reader.take('slice') ? Number(reader.expression('in')) : 0;
    reader.expect('in');
    if (word === 'foreach' && reader.expect('array'))
      return { over: 'array', targets, slice, array: reader.expression('loop') };
    const [variable = ''] = targets.flat();
    const start = reader.at;
    reader.until('..', 'loop');
    const isRange = reader.peek() === '..';
    reader.at = start;
    if (isRange) {
      const reverse = reader.take('reverse') !== undefined;
      const first = reader.expression('..');
      reader.expect('..');
      const last = reader.expression('by', 'loop');
      const step = reader.take('by') ? reader.expression('loop') : '1';
      return { over: 'integers', counter: variable, bounds: [first, last, step], reverse };
    }
    const isQuery = ['select', 'values', 'execute'].includes(reader.peek());
    if (!isQuery && reader.isName() && ['loop', '(', '.'].includes(reader.peek(1)) && reader.peek() !== 'explain')
      return { over: 'cursor', record: variable, ...cursorCall(reader) };
    return { over: 'rows', targets, source: source(reader, 'loop') };
  }
}

const programs = new LRUCache<string, Program>({ max: 500 });

export function parseProgram(body: string): Program {
  const program = programs.get(body) ?? new Parser(body).program();
  programs.set(body, program);
  return program;
}
