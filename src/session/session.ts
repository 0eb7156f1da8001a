import { PgError } from '../pg/error.js';
import { namespaceOfExtension } from '../schema/extensions.js';
import { mayFireTriggers } from '../schema/triggers.js';
import type { Plan } from '../translate/plan.js';
import { settingCheck, withoutValues } from './access.js';
import { AdvisoryLocks } from './advisory-locks.js';
import { currentTime } from './clock.js';
import { Context, type SessionParts } from './context.js';
import type { Interrupts } from './interrupts.js';
import { Listener } from './listener.js';
import type { Login } from './login.js';
import { runWithRoom } from './numeric-room.js';
import { type CommandFor, Planner, resultTypeChanged, sameColumns } from './planner.js';
import { Portal, type PortalOptions } from './portal.js';
import { Portals } from './portals.js';
import { PreparedStatements } from './prepared-statements.js';
import type { Settings } from './settings/settings.js';
import type { Shared } from './shared.js';
import { type Bound, plannedSchemas, type Statement } from './statement.js';
import { STATISTICS_EXTENSION } from './statement-statistics.js';
import { Transaction } from './transaction/transaction.js';
import type { Result, Work } from './work.js';

/** What `pg_stat_activity` shows. */
export interface Activity {
  readonly backendStart: bigint;
  query: string;
  /** Between the first message of an exchange and its ReadyForQuery. */
  active: boolean;
}

/** One client's state, and the one path by which its statements run. */
export class Session {
  readonly shared: Shared;
  readonly login: Login;
  readonly settings: Settings;
  readonly interrupts: Interrupts;
  readonly context: Context;
  readonly transaction: Transaction;
  readonly listener: Listener;
  readonly advisoryLocks: AdvisoryLocks;
  readonly activity: Activity;
  readonly planner: Planner;
  readonly statements = new PreparedStatements();
  readonly portals = new Portals();
  /** Runs a statement that calls interpreted routines. */
  runCalling: ((bound: Bound, plan: Plan) => Promise<Result>) | undefined;
  readonly #onClose: () => void;
  /** By `performance.now()`; absent between statements. */
  #statementStart: number | undefined;
  #statementTimer: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(shared: Shared, parts: SessionParts, commandFor: CommandFor, onClose: () => void) {
    this.shared = shared;
    this.login = parts.login;
    this.settings = parts.settings;
    this.interrupts = parts.interrupts;
    this.context = new Context(shared, parts);
    this.transaction = new Transaction(shared, this.context, this.portals);
    this.planner = new Planner(shared.translator, this.context, this.transaction, commandFor);
    this.listener = new Listener(shared.listeners, parts.client.wake, parts.interrupts);
    this.advisoryLocks = new AdvisoryLocks(
      () => this.context.locks.of(shared.database.defaultCatalog),
      shared.advisoryClaims,
    );
    this.activity = { backendStart: currentTime(), query: '', active: false };
    this.#onClose = onClose;
    this.settings.checkChange = settingCheck(this.context);
    this.interrupts.onInterrupt(() => this.context.connection.interrupt());
  }

  /** Called for each message about a statement. Its duration and timeout count from the first. */
  startStatement(query: string): void {
    const { activity, context } = this;
    if (this.#statementStart === undefined) {
      this.#statementStart = performance.now();
      if (!activity.active || query !== activity.query) context.statementTime = currentTime();
      const timeout = Number(this.settings.value('statement_timeout'));
      if (timeout > 0) this.#statementTimer = setTimeout(() => this.interrupts.cancel('statement timeout'), timeout);
    }
    activity.query = query;
    activity.active = true;
    this.transaction.startStatement();
  }

  /** Gives the seconds that the statement took. */
  finishStatement(): number {
    const start = this.#statementStart;
    clearTimeout(this.#statementTimer);
    this.#statementStart = undefined;
    this.context.recheckSchema();
    return start === undefined ? 0 : (performance.now() - start) / 1000;
  }

  /** For a statement that succeeded, `calls` times in one go. Gives the seconds that each took. */
  completeStatement({ parsed }: Statement, rows: number, calls = 1): number {
    const seconds = this.finishStatement() / calls;
    if (parsed && namespaceOfExtension(this.shared.schemas.latest, STATISTICS_EXTENSION))
      for (let left = calls; left > 0; left--) this.shared.statistics.record(parsed, seconds * 1000, rows);
    return seconds;
  }

  finishExchange(): void {
    this.finishStatement();
    this.activity.active = false;
  }

  /** The session waits for its client. */
  pause(): void {
    this.interrupts.enter(this.activity.active ? 'waiting' : 'idle');
    this.context.recheckSchema();
    if (this.activity.active) return;
    const inBlock = this.transaction.inBlock;
    const condition = inBlock ? 'idle_in_transaction_session_timeout' : 'idle_session_timeout';
    const timeout = Number(this.settings.value(condition));
    if (timeout === 0) return;
    const message = `terminating connection due to ${inBlock ? 'idle-in-transaction' : 'idle-session'} timeout`;
    this.#idleTimer = setTimeout(() => this.interrupts.terminate(new PgError(condition, message)), timeout);
  }

  resume(): void {
    clearTimeout(this.#idleTimer);
    this.interrupts.enter('working');
  }

  /** A query that will be read later starts now, so that it sees the data of this moment. */
  async openPortal(name: string, bound: Bound, options: PortalOptions = {}): Promise<Portal> {
    const portal = new Portal(name, bound, options);
    this.portals.add(portal);
    const { plan, statement } = bound;
    if (plan.kind !== 'query' || plan.effect !== 'read' || !plan.columns || plan.routines) return portal;
    const folded = statement.isFolded && !plan.volatile;
    if (!folded && (name === '' || (plan.volatile && !options.cursor))) return portal;
    await this.start(portal, false);
    await portal.rows?.prime();
    if (folded) portal.rows?.throwIfFailed();
    return portal;
  }

  /** Runs a portal's statement, as far as its first row. `last` says that the exchange ends with it. */
  async start(portal: Portal, last: boolean): Promise<void> {
    const { plan, statement } = portal.bound;
    if (plan.kind !== 'command' || portal.hasStarted) this.transaction.refuseIfFailed();
    else this.planner.refuseIfFailed(statement);
    if (portal.hasStarted) {
      if (portal.columns || !statement.parsed) return;
      throw new PgError('object_not_in_prerequisite_state', `portal "${portal.name}" cannot be run`);
    }
    const outer = this.portals.running;
    this.portals.running = outer ?? portal;
    try {
      portal.start(await this.run(portal.bound, last && !outer));
    } finally {
      this.portals.running = outer;
    }
  }

  async run(bound: Bound, last: boolean): Promise<Result> {
    const { statement, plan, parameters, isUndescribed } = bound;
    this.interrupts.signal.throwIfAborted();
    if (plan.kind === 'command') return plan.run(parameters, last);
    if (plan.routines && !bound.callsAreServed && this.runCalling) return this.runCalling(bound, plan);
    const work: Work = {
      plan,
      parameters,
      translated: statement.parsed?.node !== undefined,
      schema: plannedSchemas.get(plan),
    };
    const replan = async (): Promise<Work> => {
      const fresh = (await this.planner.bind(statement, parameters)).plan;
      if (fresh.kind === 'command' || !(isUndescribed || sameColumns(plan.columns, fresh.columns)))
        throw resultTypeChanged();
      return { ...work, plan: fresh, schema: plannedSchemas.get(fresh) };
    };
    // A trigger's statements share the transaction.
    const isNesting =
      !plan.hasOnlyCompiledTriggers &&
      plan.effect !== 'schema' &&
      plan.effect !== 'read' &&
      mayFireTriggers(this.context.schema, plan.footprint?.writes);
    return runWithRoom(this, statement.parsed, work, replan, last && !isNesting).catch((error: unknown) => {
      throw withoutValues(this.context, error);
    });
  }

  async close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.finishStatement();
    this.portals.closeAll();
    this.listener.unlisten();
    try {
      await this.transaction.rollback();
    } finally {
      this.advisoryLocks.releaseSessionLocks();
      this.context.locks.close();
      await this.context.connection.close().finally(this.#onClose);
    }
  }
}
