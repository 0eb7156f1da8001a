import type { Node } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import type { Outcome, ResultRows, SqlRunner } from '../../plpgsql/sql-runner.js';
import { Authority } from '../../schema/authority.js';
import type { UserFunction } from '../../schema/model.js';
import type { Analyzer } from '../../translate/analyzer.js';
import type { ParsedStatement, SessionView } from '../../translate/plan.js';
import type { Activity } from '../../translate/routine-host.js';
import { chunkValues } from '../../types/chunk.js';
import type { ResultColumn, TypedValue } from '../../types/sql-type.js';
import { currentTime } from '../clock.js';
import type { RowBuffer } from '../rows/row-buffer.js';
import type { Session } from '../session.js';
import { type Bound, Statement } from '../statement.js';
import { countOf } from '../work.js';

/** The zero byte keeps it apart from any savepoint that SQL can name. */
const SAVEPOINT = '\0block';
const MAX_DEPTH = 500;
const MAX_SHAPES = 32;
const NO_STATEMENT: ParsedStatement = { source: '', text: '', offset: 0 };

export function resultRows(rows: RowBuffer, columns: readonly ResultColumn[] = []): ResultRows {
  const types = columns.map(({ type }) => type);
  return {
    async *[Symbol.asyncIterator]() {
      for (let at = 0, slice = await rows.read(0, Infinity); slice; slice = await rows.read(at, Infinity)) {
        yield* chunkValues(slice.chunk, types).slice(slice.from, slice.to);
        at += slice.to - slice.from;
      }
    },
    close: () => rows.close(),
  };
}

/** Equal for two runs of a statement that can share its plans. Absent where it holds a value as a constant. */
function shapeOf({ variables, tables }: ParsedStatement, parameters: readonly TypedValue[]): string | undefined {
  let isShared = tables === undefined;
  const bindings = JSON.stringify([variables?.conflict, ...(variables?.bindings ?? [])], (key, value) => {
    if ((key === 'value' && value !== null) || value instanceof PgError) isShared = false;
    return isShared ? value : undefined;
  });
  return isShared ? bindings + JSON.stringify(parameters.map(({ type }) => type)) : undefined;
}

/** A routine that is running. A DO block has no `routine`. */
interface Level {
  readonly routine?: UserFunction;
  readonly mayCommit: boolean;
  readonly activity: Activity;
}

/** Runs the SQL of a session's routines. */
export class Runner implements SqlRunner {
  readonly #session: Session;
  readonly #statements = new WeakMap<Node, Map<string, Statement>>();
  readonly #levels: Level[] = [];
  #savepoints = 0;
  #cursors = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get session(): SessionView {
    return this.#session.context;
  }

  /** Runs `work` as the body of a routine, under its SET clauses. `isCalled` says that it was reached by CALL or DO. */
  async enter<Result>(
    routine: UserFunction | undefined,
    isCalled: boolean,
    work: () => Promise<Result>,
  ): Promise<[Result, Activity]> {
    const { transaction, settings, context } = this.#session;
    if (this.#levels.length >= MAX_DEPTH) throw new PgError('statement_too_complex', 'stack depth limit exceeded');
    const { settings: clauses = [], securityDefiner } = routine ?? {};
    const mayCommit =
      isCalled &&
      clauses.length === 0 &&
      !securityDefiner &&
      (this.#levels.at(-1)?.mayCommit ?? transaction.state === 'single');
    const activity: Activity = { reads: new Set(), writes: new Set(), hasEffects: false };
    const before = settings.values.local;
    const caller = settings.definer;
    transaction.joinStatements();
    this.#levels.push({ routine, mayCommit, activity });
    try {
      if (routine && securityDefiner) this.#becomeDefiner(routine);
      for (const [name, value] of clauses) settings.set(name, value, true);
      await context.environment();
      return [await work(), activity];
    } finally {
      this.#levels.pop();
      settings.definer = caller;
      this.#note(activity);
      if (clauses.length > 0) this.#restore(clauses, before);
    }
  }

  /** Until roles are in use, the owner is the user, and a change of role would only cost the cached plans. */
  #becomeDefiner(routine: UserFunction): void {
    const { settings, context } = this.#session;
    const authority = new Authority(context);
    const definer = authority.definerOf(routine);
    if (definer !== undefined && (authority.rules || definer !== authority.current)) settings.definer = definer;
  }

  #restore(clauses: NonNullable<UserFunction['settings']>, before: ReadonlyMap<string, string>): void {
    const { settings } = this.#session;
    const local = new Map(settings.values.local);
    for (const [name] of clauses) {
      const old = before.get(name);
      if (old === undefined) local.delete(name);
      else if (local.has(name)) local.set(name, old);
    }
    settings.values = { session: settings.values.session, local };
  }

  #note(done: { reads?: Iterable<number>; writes?: Iterable<number>; hasEffects: boolean }): void {
    const activity = this.#levels.at(-1)?.activity;
    if (!activity) return;
    for (const oid of done.reads ?? []) activity.reads.add(oid);
    for (const oid of done.writes ?? []) activity.writes.add(oid);
    activity.hasEffects ||= done.hasEffects;
  }

  async parse(sql: string): Promise<readonly ParsedStatement[]> {
    return (await this.#session.planner.parse(sql)).flatMap(({ parsed }) => parsed ?? []);
  }

  async analyze<Result>(work: (analyzer: Analyzer) => Result): Promise<Result> {
    const { shared, context } = this.#session;
    await context.environment();
    return shared.translator.analyze(NO_STATEMENT, context, work);
  }

  #statementFor(parsed: ParsedStatement, parameters: readonly TypedValue[]): Statement {
    const { node } = parsed;
    const shape = node && shapeOf(parsed, parameters);
    const shapes = (node && this.#statements.get(node)) ?? new Map<string, Statement>();
    const statement =
      (shape === undefined ? undefined : shapes.get(shape)) ??
      new Statement(
        parsed,
        parameters.map(({ type }) => type),
      );
    if (shapes.size >= MAX_SHAPES) shapes.clear();
    if (node && shape !== undefined) this.#statements.set(node, shapes.set(shape, statement));
    return statement;
  }

  #admit({ plan }: Bound): void {
    if (plan.kind === 'command') {
      this.#note({ hasEffects: true });
      return;
    }
    if (plan.kind === 'procedure' && plan.usesClient) throw unsupported('COPY with the client in a routine');
    const { effect, footprint, volatile, command } = plan;
    const { volatility = 'volatile' } = this.#levels.at(-1)?.routine ?? {};
    if (effect !== 'read' && volatility !== 'volatile')
      throw new PgError('feature_not_supported', `${command} is not allowed in a non-volatile function`);
    this.#note({ ...(footprint?.named ?? footprint), hasEffects: volatile || effect !== 'read' });
  }

  async execute(parsed: ParsedStatement, parameters: readonly TypedValue[]): Promise<Outcome> {
    const session = this.#session;
    if (parsed.node && 'TransactionStmt' in parsed.node) throw unsupported('this transaction command in a routine');
    const bound = await session.planner.bind(this.#statementFor(parsed, parameters), parameters);
    const { plan } = bound;
    this.#admit(bound);
    const result = await session.run(bound, false);
    await result.rows?.fillOrClose();
    session.context.needsSchema = true;
    if (plan.kind === 'command' || plan.effect === 'schema') session.context.recheckSchema();
    return {
      rowCount: countOf(result) ?? 0,
      columns: result.columns ?? plan.columns,
      rows: result.rows && resultRows(result.rows, result.columns ?? plan.columns),
    };
  }

  notify: SqlRunner['notify'] = (notice) => {
    this.#note({ hasEffects: true });
    this.#session.context.notify(notice);
  };

  async savepoint(): Promise<void> {
    await this.#session.transaction.savepoint(SAVEPOINT);
    this.#savepoints++;
  }

  async rollbackToSavepoint(): Promise<void> {
    await this.#session.transaction.rollbackTo(SAVEPOINT);
    this.#session.context.recheckSchema();
  }

  releaseSavepoint(): void {
    this.#savepoints--;
    this.#session.transaction.releaseIfPresent(SAVEPOINT);
  }

  async endTransaction(how: 'commit' | 'rollback', chain: boolean): Promise<void> {
    const { transaction, context, settings } = this.#session;
    if (!this.#levels.at(-1)?.mayCommit)
      throw new PgError('invalid_transaction_termination', 'invalid transaction termination');
    if (this.#savepoints > 0)
      throw new PgError(
        'invalid_transaction_termination',
        `cannot ${how === 'commit' ? how : 'roll back'} while a subtransaction is active`,
      );
    const modes = ['transaction_isolation', 'transaction_read_only'].map(
      (name) => [name, settings.value(name)] as const,
    );
    await transaction[how]();
    transaction.startStatement();
    transaction.joinStatements();
    context.transactionTime = currentTime();
    context.recheckSchema();
    if (chain) for (const [name, value] of modes) settings.set(name, value, true);
  }

  newCursorName(): string {
    return `<unnamed portal ${++this.#cursors}>`;
  }
}
