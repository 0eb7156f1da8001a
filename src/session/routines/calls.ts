/**
 * Runs a statement that calls interpreted routines. DuckDB cannot wait for the interpreter, so each call is made in one
 * of three ways:
 *
 * 1. A call that is made exactly once is made first, and its result becomes a constant of the statement.
 * 2. A call that is an output of the query is made last: the query gives its arguments.
 * 3. For any other, trial runs collect the arguments, and the statement then looks the results up.
 */

import { setImmediate } from 'node:timers/promises';
import type { FuncCall } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { runRoutine } from '../../plpgsql/run.js';
import { fieldsOf, fromText, nullOf, unified } from '../../plpgsql/values.js';
import { Authority } from '../../schema/authority.js';
import type { UserFunction } from '../../schema/model.js';
import { callParameters, instantiated } from '../../schema/routines.js';
import { userTypeWithOid } from '../../schema/row-type.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { findAll, required } from '../../translate/parse/nodes.js';
import type { Plan, ProcedurePlan } from '../../translate/plan.js';
import type { RoutineCall } from '../../translate/routine-host.js';
import { ROUTINE_RESULT } from '../../translate/user-routines/interpreted.js';
import { builtinWithOid, T } from '../../types/builtin.js';
import { chunkOf } from '../../types/chunk.js';
import { formatText } from '../../types/codec.js';
import { isList } from '../../types/codecs/contract.js';
import type { ResultColumn, TypedValue, Value } from '../../types/sql-type.js';
import { RowBuffer } from '../rows/row-buffer.js';
import { sourceOfChunks } from '../rows/row-source.js';
import type { Session } from '../session.js';
import { type Bound, Statement } from '../statement.js';
import type { Result, Work } from '../work.js';
import { type CallResults, cannotInterpret, type Request } from './results.js';
import { type Runner, resultRows } from './runner.js';

const MAX_TRIALS = 1000;
/** A trial run would repeat what these do. */
const SESSION_FUNCTIONS = /^duckgres_.*(notify|advisory|lock|set_config|setval|sleep|signal)/;
/** In these, an expression is evaluated once for each row. */
const ROW_CLAUSES = ['SELECT', 'UPDATE', 'VALUES'];

export class CallingStatement {
  readonly #session: Session;
  readonly #runner: Runner;
  readonly #served: CallResults;
  readonly #known = new Map<FuncCall, TypedValue | 'arguments'>();
  /** By the calls so far. */
  readonly #written = new Set<number>();
  #bound: Bound;
  #plan: Plan;
  /** The key of the call with effects that has been made for several rows. */
  #repeated: number | undefined;

  constructor(session: Session, runner: Runner, served: CallResults, bound: Bound, plan: Plan) {
    this.#session = session;
    this.#runner = runner;
    this.#served = served;
    this.#bound = bound;
    this.#plan = plan;
  }

  get #calls(): readonly RoutineCall[] {
    return this.#plan.routines?.calls ?? [];
  }

  async run(): Promise<Result> {
    const { command, columns, routines } = this.#plan;
    while (this.#calls.some(({ isOnce }) => isOnce)) {
      const result = await this.#callFirst();
      if (result?.isProcedure) return columns ? this.#result(command, columns, [fieldsOf(result.value)]) : { command };
      await this.#replan();
    }
    const outputs = this.#calls.filter(({ column }) => column !== undefined);
    for (const { site } of outputs) this.#known.set(required(site), 'arguments');
    if (outputs.length > 0) await this.#replan();
    const plan = this.#plan;
    const sql = plan.kind === 'query' && plan.effect === 'read' ? plan.sql : plan.routines && plan.rowsSql;
    if (plan.routines && sql) await this.#collect(sql);
    // In PostgreSQL the statement would not see those writes.
    if (routines?.reads.some((oid) => this.#written.has(oid)))
      throw cannotInterpret('which writes a table that the statement reads');
    const result = await this.#session.run({ ...this.#bound, callsAreServed: true }, false);
    await result.rows?.fillOrClose();
    this.#served.checkAllUsed();
    return outputs.length > 0 ? this.#callLast(result, outputs, required(columns)) : result;
  }

  async #replan(): Promise<void> {
    const { statement, parameters } = this.#bound;
    const parsed = { ...required(statement.parsed), results: new Map(this.#known) };
    this.#bound = await this.#session.planner.bind(new Statement(parsed, this.#plan.parameterTypes), parameters);
    if (this.#bound.plan.kind === 'command') throw new TypeError('a planned statement has become a command');
    this.#plan = this.#bound.plan;
  }

  /** Makes the calls that are made once, up to the first that needs another's result. */
  async #callFirst(): Promise<{ isProcedure?: boolean; value: TypedValue } | undefined> {
    let last: { isProcedure?: boolean; value: TypedValue } | undefined;
    for (const { routine, site, json, isOnce } of this.#calls) {
      if (!isOnce || !site || this.#known.has(site)) continue;
      const isNested = json.calls.has(ROUTINE_RESULT);
      if (isNested && last) break;
      if (isNested) await this.#collect(SQL`SELECT ${json}`);
      const text = callParameters(routine).length === 0 ? '[]' : await this.#select(SQL`SELECT ${json}`, false);
      const { rows } = await this.#invoke(routine, String(text));
      const value = routine.returnsSet
        ? unified(rows, routine.returns, this.#session.context.format)
        : required(rows[0]);
      this.#known.set(site, value);
      last = { isProcedure: routine.isProcedure, value };
    }
    return last;
  }

  async #invoke(
    routine: UserFunction,
    json: string,
  ): Promise<{ rows: TypedValue[]; reads: Set<number>; hasEffects: boolean }> {
    const { context, interrupts } = this.#session;
    interrupts.signal.throwIfAborted();
    const authority = new Authority(context);
    authority.require(authority.current, routine, 'EXECUTE');
    const texts: (string | null)[] = JSON.parse(json);
    const args = callParameters(routine).map(({ type }, index) => {
      const text = texts[index] ?? null;
      return text === null ? nullOf(type) : fromText(text, nullOf(type).type, context.format);
    });
    if (routine.strict && texts.includes(null))
      return { rows: routine.returnsSet ? [] : [nullOf(routine.returns)], reads: new Set(), hasEffects: false };
    const runner = this.#runner;
    const [rows, { reads, writes, hasEffects }] = await runner.enter(routine, routine.isProcedure ?? false, () =>
      runRoutine(runner, routine, args),
    );
    await context.environment();
    for (const oid of writes) this.#written.add(oid);
    return { rows, reads, hasEffects: hasEffects && routine.volatility === 'volatile' };
  }

  /** Runs a query on the statement's parameters, and gives its first value. A trial takes no values from sequences. */
  async #select(sql: Sql, isTrial: boolean): Promise<Value> {
    const { context, transaction } = this.#session;
    const { parameterTypes, footprint } = this.#plan;
    const { parameters } = this.#bound;
    let value: Value = null;
    const plan: ProcedurePlan = {
      ...{ kind: 'procedure', command: 'SELECT', effect: 'read', volatile: true, parameterTypes },
      footprint: footprint && { reads: footprint.reads, writes: [] },
      async run() {
        if (isTrial) context.recording = { value: () => 0n };
        value = (await context.connection.rows(sql, parameters))[0]?.[0] ?? null;
        return {};
      },
    };
    const work = async (): Promise<Work> => ({
      plan,
      parameters,
      translated: true,
      schema: (await context.environment()).schema,
    });
    await transaction.run(await work(), work, false);
    if (!isTrial && sql.calls.has('duckgres_nextval')) await context.schema.counters.saved();
    return value;
  }

  async #collect(sql: Sql): Promise<void> {
    if ([...sql.calls].some((name) => SESSION_FUNCTIONS.test(name)))
      throw cannotInterpret('beside a function that acts on the session');
    for (let trials = 0; trials < MAX_TRIALS; trials++) {
      const missing = await this.#served.trial(() =>
        this.#select(SQL`SELECT max(hash(trial)) IS NULL FROM (${sql}) AS trial`, true),
      );
      if (missing.length === 0) return;
      for (const request of missing) if (!this.#served.has(request)) await this.#serve(request, missing.length > 1);
    }
    throw cannotInterpret(`in a chain of more than ${MAX_TRIALS}`);
  }

  #routineFor({ oid, key, types }: Request): UserFunction {
    const { schema } = this.#session.context;
    const planned = this.#calls.find((call) => call.key === key)?.routine;
    const declared = schema.objectWithOid(oid);
    if (declared?.kind !== 'function')
      throw new PgError('undefined_function', `function with OID ${oid} does not exist`);
    const given = types
      .split(',')
      .map((type) => builtinWithOid(Number(type)) ?? userTypeWithOid(schema, Number(type)) ?? T.text);
    return planned ?? instantiated(schema, declared, given);
  }

  async #serve(request: Request, isOneOfMany: boolean): Promise<void> {
    const routine = this.#routineFor(request);
    await setImmediate();
    const { rows, reads, hasEffects } = await this.#invoke(routine, request.json);
    if (isOneOfMany && hasEffects) this.#checkRepeatable(request);
    if (
      isOneOfMany &&
      routine.volatility === 'volatile' &&
      this.#plan.footprint?.named?.writes.some((oid) => reads.has(oid))
    )
      throw cannotInterpret('which reads the table being written, for several rows');
    const texts = rows.map((row) => this.#text(row));
    this.#served.add(request, routine.returnsSet ? JSON.stringify(texts) : (texts[0] ?? null), !hasEffects);
  }

  /** Effects must come as often as in PostgreSQL, and in its order. */
  #checkRepeatable({ key }: Request): void {
    if (this.#repeated === key) return;
    const { node } = required(this.#bound.statement.parsed);
    const isCut =
      findAll(node, 'SubLink').length > 0 || findAll(node, 'SelectStmt').some(({ limitCount }) => limitCount);
    const isPerRow = this.#calls.every((call) => call.key !== key || ROW_CLAUSES.includes(call.clause));
    if (isCut || !isPerRow || this.#repeated !== undefined) throw cannotInterpret('which has effects, in this place');
    this.#repeated = key;
  }

  #text(given: TypedValue): string | null {
    const { type, value } = given;
    if (value === null) return null;
    if (type.fields && isList(value)) return JSON.stringify(fieldsOf(given).map((field) => this.#text(field)));
    return formatText(type, value, this.#session.context.format);
  }

  async #callLast(result: Result, calls: readonly RoutineCall[], promised: readonly ResultColumn[]): Promise<Result> {
    const columns = result.columns ?? required(this.#plan.columns);
    const rows: TypedValue[][] = [];
    const source = resultRows(required(result.rows), columns);
    try {
      for await (const values of source) {
        const row = columns.map(({ type }, index): TypedValue => ({ type, value: values[index] ?? null }));
        for (const { routine, column = 0 } of calls)
          row[column] = required((await this.#invoke(routine, String(values[column]))).rows[0]);
        rows.push(row);
        await setImmediate();
      }
    } finally {
      source.close();
    }
    return this.#result(result.command, promised, rows);
  }

  /** A numeric goes as its text, so that each keeps its own scale. */
  #result(command: string, promised: readonly ResultColumn[], rows: readonly (readonly TypedValue[])[]): Result {
    const { format, spool } = this.#session.context;
    const shown = ({ type, value }: TypedValue): TypedValue =>
      type.oid === T.numeric.oid && value !== null
        ? { type: { ...type, storage: 'VARCHAR', padded: false }, value: formatText(type, value, format) }
        : { type, value };
    const lists = promised.map(({ type }, index) =>
      unified(
        rows.map((row) => shown(required(row[index]))),
        type,
        format,
      ),
    );
    const columns = promised.map((column, index) => ({
      ...column,
      type: { ...required(lists[index]).type, typmod: column.type.typmod },
    }));
    const values = rows.map((_, at) => lists.map(({ value }) => (isList(value) ? value[at] : null) ?? null));
    const chunks =
      values.length > 0
        ? [
            chunkOf(
              columns.map(({ type }) => type),
              values,
            ),
          ]
        : [];
    return { command, columns, rows: new RowBuffer(sourceOfChunks(chunks), spool) };
  }
}
