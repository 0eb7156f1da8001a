import { setImmediate } from 'node:timers/promises';
import { PgError, toPgError, unsupported } from '../pg/error.js';
import { nodeAs, required } from '../translate/parse/nodes.js';
import { embedded } from '../translate/procedural/embedded.js';
import { reportExtra } from '../translate/procedural/extra-checks.js';
import { CASE_SUBJECT, type Declaration, type Step, type StepOf } from '../translate/procedural/syntax.js';
import { T } from '../types/builtin.js';
import type { TypedValue } from '../types/sql-type.js';
import { assignOutputs } from './call-outputs.js';
import { catches, raise, stackedItem } from './conditions.js';
import { onCursor, openCursor } from './cursors.js';
import type { Frame, Variable } from './frame.js';
import { iterations } from './iterations.js';
import type { Results } from './results.js';
import type { Outcome } from './sql-runner.js';
import { firstRow, nullOf, rowsOf, textValue } from './values.js';

/** An EXIT, CONTINUE or RETURN that is leaving the statements around it. */
type Jump = { readonly kind: 'exit' | 'continue' | 'return'; readonly label?: string } | undefined;

const COUNTED = ['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'];

/** Runs one body, statement by statement. */
export class Interpreter {
  readonly #frame: Frame;
  readonly #results: Results;
  /** Gives the values of the OUT parameters. */
  readonly #outputs: () => TypedValue;
  readonly #found: Variable;
  #rowCount = 0;
  #caught: PgError | undefined;

  constructor(frame: Frame, results: Results, outputs: () => TypedValue) {
    this.#frame = frame;
    this.#results = results;
    this.#outputs = outputs;
    this.#found = frame.define(['found'], { type: T.bool, value: { type: T.bool, value: false } });
  }

  async run(block: Step): Promise<void> {
    await this.#step(block);
  }

  async #steps(steps: readonly Step[]): Promise<Jump> {
    for (const step of steps) {
      const jump = await this.#step(step);
      if (jump) return jump;
    }
    return undefined;
  }

  async #step(step: Step): Promise<Jump> {
    const frame = this.#frame;
    switch (step.kind) {
      case 'block': {
        const jump = await frame.within(step.label, () => this.#block(step));
        return jump?.kind === 'exit' && jump.label !== undefined && jump.label === step.label ? undefined : jump;
      }
      case 'if':
      case 'case':
        return frame.within(undefined, () => this.#choose(step));
      case 'loop':
        return frame.within(step.label, () => this.#loop(step));
      case 'exit':
      case 'continue':
        return step.test === undefined || (await frame.isTrue(step.test)) ? step : undefined;
      case 'return':
        if (step.value !== undefined) await this.#results.addValue(await frame.value(step.value));
        return { kind: 'return' };
      default:
        await this.#simpleStatement(step);
        return undefined;
    }
  }

  async #simpleStatement(step: Step): Promise<unknown> {
    const frame = this.#frame;
    switch (step.kind) {
      case 'assign': {
        const value = await frame.value(step.value);
        return step.subscript === undefined
          ? frame.assign(step.target, value)
          : frame.assignElement(step.target, step.subscript, value);
      }
      case 'return next':
        return step.value === undefined
          ? this.#results.addConverted(this.#outputs())
          : this.#results.addValue(await frame.value(step.value));
      case 'return query':
        return this.#returnQuery(await frame.run(step.source));
      case 'perform': {
        const outcome = await frame.run(step);
        outcome.rows?.close();
        return this.#count(outcome.rowCount);
      }
      case 'sql':
        return this.#sql(step);
      case 'diagnostics':
        return this.#diagnostics(step);
      case 'assert':
        if (/^(?:off?|f|n|0)/i.test(frame.runner.session.setting('plpgsql.check_asserts') ?? '')) return;
        if (await frame.isTrue(step.test)) return;
        throw new PgError('assert_failure', (step.message && (await frame.text(step.message))) ?? 'assertion failed');
      case 'raise':
        return raise(frame, step, this.#caught);
      case 'open':
        return openCursor(frame, step);
      case 'fetch':
        return this.#fetch(step);
      case 'close':
        return onCursor(frame, 'CLOSE', step.cursor);
      case 'commit':
      case 'rollback':
        return frame.runner.endTransaction(step.kind, step.chain);
      default:
        throw new TypeError(`${step.kind} is not a simple statement`);
    }
  }

  #count(rowCount: number): void {
    this.#rowCount = rowCount;
    this.#found.value = { type: T.bool, value: rowCount > 0 };
  }

  async #returnQuery(outcome: Outcome): Promise<void> {
    try {
      this.#results.checkShape(outcome.columns ?? [], 'structure of query does not match function result type');
      for await (const row of rowsOf(outcome, this.#frame.format)) await this.#results.addRow(row);
    } finally {
      outcome.rows?.close();
    }
    this.#count(outcome.rowCount);
  }

  async #sql({ source, into }: StepOf<'sql'>): Promise<void> {
    const frame = this.#frame;
    const node = 'sql' in source ? embedded(source.sql).node : undefined;
    const outcome = await frame.run(source);
    const row = await firstRow(outcome, frame.format);
    const { rowCount, columns } = outcome;
    const call = nodeAs(node, 'CallStmt');
    if (call && !into) return assignOutputs(frame, required(call.funccall), row);
    if (into && !columns) throw new PgError('syntax_error', 'INTO used with a command that cannot return data');
    if (node && columns && !into) throw new PgError('syntax_error', 'query has no destination for result data');
    if (into?.strict && rowCount === 0) throw new PgError('no_data_found', 'query returned no rows');
    const isWrite = node !== undefined && !nodeAs(node, 'SelectStmt');
    if (into && (into.strict || isWrite) && rowCount > 1)
      throw new PgError('too_many_rows', 'query returned more than one row');
    if (into && node && rowCount > 1)
      reportExtra(frame.runner.session, 'too_many_rows', 'query returned more than one row');
    if (into) await frame.assignRow(into.targets, row);
    this.#rowCount = into && node ? Math.min(rowCount, 1) : rowCount;
    if (node && COUNTED.some((kind) => kind in node)) this.#count(this.#rowCount);
  }

  async #fetch({ cursor, direction, count, targets }: StepOf<'fetch'>): Promise<void> {
    const frame = this.#frame;
    const amount = count === undefined ? '' : (await frame.valueAs(count, T.int4)).value;
    if (amount === null) throw new PgError('null_value_not_allowed', 'relative or absolute cursor position is null');
    const outcome = await onCursor(frame, `${targets ? 'FETCH' : 'MOVE'} ${direction} ${amount} FROM`, cursor);
    if (targets) await frame.assignRow(targets, await firstRow(outcome, frame.format));
    this.#count(outcome.rowCount);
  }

  async #diagnostics({ stacked, items }: StepOf<'diagnostics'>): Promise<void> {
    for (const [target, item] of items) {
      if (item === 'pg_context') throw unsupported('GET DIAGNOSTICS of PG_CONTEXT');
      const value = stacked
        ? textValue(stackedItem(item, this.#caught))
        : { type: T.int8, value: BigInt(this.#rowCount) };
      await this.#frame.assign(target, value);
    }
  }

  async #choose(step: StepOf<'if' | 'case'>): Promise<Jump> {
    const frame = this.#frame;
    const value = step.kind === 'case' && step.subject !== undefined ? await frame.value(step.subject) : undefined;
    if (value) frame.define([CASE_SUBJECT], { type: value.type, value });
    for (const { test, body } of step.branches) if (await frame.isTrue(test)) return this.#steps(body);
    if (step.otherwise) return this.#steps(step.otherwise);
    throw new PgError('case_not_found', 'case not found', { hint: 'CASE statement is missing ELSE part.' });
  }

  async #loop({ label, body, iteration }: StepOf<'loop'>): Promise<Jump> {
    let [jump, hasRun]: [Jump, boolean] = [undefined, false];
    for await (const _ of iterations(this.#frame, iteration, body)) {
      hasRun = true;
      // A loop with no SQL in it must still let a cancel, and other sessions, through.
      await setImmediate();
      this.#frame.runner.session.signal.throwIfAborted();
      const inner = await this.#steps(body);
      if (inner && (inner.kind === 'return' || (inner.label ?? label) !== label)) jump = inner;
      if (jump || inner?.kind === 'exit') break;
    }
    if (iteration.over !== 'condition') this.#found.value = { type: T.bool, value: hasRun };
    return jump;
  }

  async #declare(declared: Declaration): Promise<unknown> {
    const frame = this.#frame;
    const { name } = declared;
    if (declared.kind === 'alias') return frame.define([name], frame.variable(declared.of));
    if (declared.kind === 'cursor')
      return frame.define([name], { type: T.refcursor, cursor: declared, value: { type: T.refcursor, value: name } });
    const type = await frame.typeOf(declared.type);
    const initial = declared.initial === undefined ? nullOf(type) : await frame.value(declared.initial);
    frame.define([name], { type, notNull: declared.notNull, isConstant: declared.isConstant, value: nullOf(type) });
    return frame.assign([name], initial);
  }

  /** A block with EXCEPTION handlers runs under a savepoint, and is rolled back to it before a handler runs. */
  async #block({ declarations, body, handlers }: StepOf<'block'>): Promise<Jump> {
    for (const declared of declarations) await this.#declare(declared);
    if (handlers.length === 0) return this.#steps(body);
    const frame = this.#frame;
    const { runner } = frame;
    await runner.savepoint();
    const ended = await this.#steps(body).catch(toPgError);
    const handler =
      ended instanceof PgError && !runner.session.signal.aborted
        ? handlers.find(({ conditions }) => conditions.some((name) => catches(name, ended)))
        : undefined;
    if (handler) await runner.rollbackToSavepoint();
    runner.releaseSavepoint();
    if (!(ended instanceof PgError)) return ended;
    if (!handler) throw ended;
    frame.define(['sqlstate'], { type: T.text, value: textValue(ended.code) });
    frame.define(['sqlerrm'], { type: T.text, value: textValue(ended.message) });
    const outer = this.#caught;
    this.#caught = ended;
    try {
      return await this.#steps(handler.body);
    } finally {
      this.#caught = outer;
    }
  }
}
