import { setImmediate } from 'node:timers/promises';
import { PgError, toPgError, unsupported } from '../pg/error.js';
import { T } from '../types/builtin.js';
import type { TypedValue } from '../types/sql-type.js';
import { catches, raise } from './conditions.js';
import { Frame, firstRow, type Row, rowsOf } from './frame.js';
import { type Block, type Declaration, readStep, type Step, type StepOf } from './parse.js';
import type { Outcome, SqlRunner } from './sql-runner.js';

/** An EXIT, CONTINUE or RETURN that is leaving the statements around it. */
type Jump = { readonly kind: 'exit' | 'continue' | 'return'; readonly label?: string } | undefined;

type Loop = Pick<StepOf<'loop'>, 'label' | 'body'>;

/** Runs one block, statement by statement. */
class Interpreter {
  readonly #runner: SqlRunner;
  readonly #frame: Frame;
  readonly #declarations: readonly Declaration[];
  #rowCount = 0;
  #caught: PgError | undefined;

  constructor(runner: SqlRunner, declarations: readonly Declaration[]) {
    this.#runner = runner;
    this.#frame = new Frame(runner);
    this.#declarations = declarations;
  }

  async run(body: unknown): Promise<void> {
    for (const declaration of this.#declarations) await this.#frame.declare(declaration);
    await this.#steps([body]);
  }

  async #steps(steps: readonly unknown[]): Promise<Jump> {
    for (const step of steps) {
      const jump = await this.#step(readStep(step));
      if (jump) return jump;
    }
    return undefined;
  }

  async #step(step: Step): Promise<Jump> {
    const frame = this.#frame;
    switch (step.node) {
      case 'block': {
        const jump = await this.#block(step);
        return jump?.kind === 'exit' && jump.label !== undefined && jump.label === step.label ? undefined : jump;
      }
      case 'if':
        for (const { cond, stmts } of [{ cond: step.cond, stmts: step.then_body }, ...step.elsif_list])
          if (await frame.isTrue(cond)) return this.#steps(stmts);
        return this.#steps(step.else_body);
      case 'loop':
      case 'while':
        return this.#loop(step, this.#iterations(step.node === 'while' ? step.cond : undefined));
      case 'fori':
        return this.#integerFor(step);
      case 'fors':
        return this.#forEach(step, step.var, await frame.run(step.query));
      case 'dynfors':
        return this.#forEach(step, step.var, await this.#dynamic(step));
      case 'foreach_a':
        return this.#forEach(
          step,
          { refname: this.#nameOf(step.varno) },
          await frame.run(`SELECT unnest(${step.expr})`),
        );
      case 'exit':
        return (await frame.isTrue(step.cond))
          ? { kind: step.is_exit ? 'exit' : 'continue', label: step.label }
          : undefined;
      case 'return':
        return { kind: 'return' };
      default:
        await this.#simpleStatement(step);
        return undefined;
    }
  }

  async #simpleStatement(
    step: StepOf<'assign' | 'perform' | 'execsql' | 'dynexecute' | 'getdiag' | 'assert' | 'raise'>,
  ): Promise<void> {
    const frame = this.#frame;
    switch (step.node) {
      case 'assign': {
        const [whole] = /^\s*(\w+|"[^"]+")\s*:?=/.exec(step.expr) ?? [];
        if (!whole) throw unsupported('assignment to a part of a variable');
        return frame.assign(this.#nameOf(step.varno), await frame.value(step.expr.slice(whole.length)));
      }
      case 'perform':
        return this.#setFound(await this.#storeInto(await frame.run(step.expr)));
      case 'execsql': {
        const outcome = await frame.run(step.sqlstmt);
        const found = await this.#storeInto(outcome, step);
        if (outcome.columns && !step.target)
          throw new PgError('syntax_error', 'query has no destination for result data');
        return this.#setFound(found);
      }
      case 'dynexecute':
        return void (await this.#storeInto(await this.#dynamic(step), step));
      case 'getdiag':
        for (const { target } of step.diag_items)
          await frame.assign(this.#nameOf(target), { type: T.int8, value: BigInt(this.#rowCount) });
        return;
      case 'assert':
        if (await frame.isTrue(step.cond)) return;
        throw new PgError('assert_failure', (await frame.text(step.message)) ?? 'assertion failed');
      case 'raise':
        return raise(this.#runner, frame, step, this.#caught);
    }
  }

  #nameOf(number: number): string {
    return this.#declarations[number]?.refname ?? '';
  }

  #setFound(value: boolean): void {
    this.#frame.values.set('found', { type: T.bool, value });
  }

  /** Stores the first row INTO its target, and gives whether there was one. */
  async #storeInto(
    outcome: Outcome,
    { target, strict }: Partial<StepOf<'execsql' | 'dynexecute'>> = {},
  ): Promise<boolean> {
    const { rowCount } = outcome;
    const row = await firstRow(outcome);
    if (strict && rowCount === 0) throw new PgError('no_data_found', 'query returned no rows');
    if (strict && rowCount > 1) throw new PgError('too_many_rows', 'query returned more than one row');
    if (target) await this.#frame.assignRow(target, row);
    this.#rowCount = target ? Math.min(rowCount, 1) : rowCount;
    return rowCount > 0;
  }

  async #dynamic({ query, params }: StepOf<'dynexecute' | 'dynfors'>): Promise<Outcome> {
    const sql = await this.#frame.text(query);
    if (sql === undefined) throw new PgError('null_value_not_allowed', 'query string argument of EXECUTE is null');
    const values: TypedValue[] = [];
    for (const parameter of params) values.push(await this.#frame.value(parameter));
    return this.#frame.run(sql, values);
  }

  async *#iterations(condition?: string): AsyncIterable<void> {
    while (condition === undefined || (await this.#frame.isTrue(condition))) yield;
  }

  async #loop<Item>({ label, body }: Loop, items: AsyncIterable<Item>, enter?: (item: Item) => unknown): Promise<Jump> {
    for await (const item of items) {
      // A loop with no SQL in it must still let a cancel, and other sessions, through.
      await setImmediate();
      this.#runner.signal.throwIfAborted();
      await enter?.(item);
      const jump = await this.#steps(body);
      if (jump && (jump.kind === 'return' || (jump.label ?? label) !== label)) return jump;
      if (jump?.kind === 'exit') break;
    }
    return undefined;
  }

  async #forEach(loop: Loop, target: StepOf<'fors'>['var'], outcome: Outcome): Promise<Jump> {
    const jump = await this.#loop(loop, rowsOf(outcome), (row: Row) => this.#frame.assignRow(target, row));
    this.#setFound(outcome.rowCount > 0);
    return jump;
  }

  /** The counter hides any variable of its name. */
  async #integerFor(loop: StepOf<'fori'>): Promise<Jump> {
    const { values } = this.#frame;
    const { refname: name } = loop.var;
    const hidden = values.get(name);
    const bounds = `(${loop.lower})::int4, (${loop.upper})::int4, ${loop.reverse ? '-' : ''}(${loop.step})::int4`;
    const outcome = await this.#frame.run(`SELECT * FROM generate_series(${bounds})`);
    try {
      return await this.#loop(loop, rowsOf(outcome), ([counter]) => counter && values.set(name, counter));
    } finally {
      if (hidden) values.set(name, hidden);
      this.#setFound(outcome.rowCount > 0);
    }
  }

  /** A block with EXCEPTION handlers runs under a savepoint, and is rolled back to it before a handler runs. */
  async #block({ body, exceptions }: StepOf<'block'>): Promise<Jump> {
    if (!exceptions) return this.#steps(body);
    const runner = this.#runner;
    await runner.savepoint();
    const ended = await this.#steps(body).catch(toPgError);
    const handler =
      ended instanceof PgError && !runner.signal.aborted
        ? exceptions.exc_list.find(({ conditions }) => conditions.some(({ condname }) => catches(condname, ended)))
        : undefined;
    if (handler) await runner.rollbackToSavepoint();
    runner.releaseSavepoint();
    if (!(ended instanceof PgError)) return ended;
    if (!handler) throw ended;
    const outer = this.#caught;
    this.#setCaught(ended);
    return this.#steps(handler.action).finally(() => this.#setCaught(outer));
  }

  #setCaught(error: PgError | undefined): void {
    this.#caught = error;
    this.#frame.values.set('sqlstate', { type: T.text, value: error?.code ?? null });
    this.#frame.values.set('sqlerrm', { type: T.text, value: error?.message ?? null });
  }
}

export async function runBlock({ declarations, action }: Block, runner: SqlRunner): Promise<void> {
  await new Interpreter(runner, declarations).run(action).catch((cause: unknown) => {
    // A position would count from the start of an inner statement.
    const { condition, message, fields } = toPgError(cause);
    throw new PgError(condition, message, {
      ...fields,
      position: undefined,
      where: 'PL/pgSQL function inline_code_block',
    });
  });
}
