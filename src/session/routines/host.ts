import { hostFunction, type Library, scalar } from '../../translate/library.js';
import type { Plan, SessionView } from '../../translate/plan.js';
import type { RoutineHost, TriggerCall } from '../../translate/routine-host.js';
import { ROUTINE_RESULT } from '../../translate/user-routines/interpreted.js';
import type { Session } from '../session.js';
import type { Bound } from '../statement.js';
import type { Result } from '../work.js';
import { CallResults, cannotInterpret } from './results.js';
import { Runner } from './runner.js';

/** A session's routines. The interpreter is loaded on first use, since most tenants never need it and all must start fast. */
export class Routines implements RoutineHost {
  readonly #session: Session;
  readonly #runner: Runner;
  /** Those of the innermost statement that calls routines. */
  served: CallResults | undefined;
  triggerDepth = 0;

  constructor(session: Session) {
    this.#session = session;
    this.#runner = new Runner(session);
  }

  async runBlock(body: string): Promise<void> {
    const { runBlock } = await import('../../plpgsql/run.js');
    await this.#runner.enter(undefined, true, () => runBlock(body, this.#runner));
  }

  async runCalling(bound: Bound, plan: Plan): Promise<Result> {
    const { CallingStatement } = await import('./calls.js');
    const outer = this.served;
    this.served = new CallResults();
    try {
      return await new CallingStatement(this.#session, this.#runner, this.served, bound, plan).run();
    } finally {
      this.served = outer;
    }
  }

  /** The statement that fires it is still running, so what that has set in the context is put back. */
  async fire(call: TriggerCall): ReturnType<RoutineHost['fire']> {
    const { runTrigger } = await import('../../plpgsql/run.js');
    const { context } = this.#session;
    const [{ recording, selectedRows }, { pin }] = [context, context.connection];
    [context.recording, context.selectedRows, context.connection.pin] = [undefined, undefined, undefined];
    this.triggerDepth++;
    try {
      const [row, activity] = await this.#runner.enter(call.routine, false, () => runTrigger(this.#runner, call));
      await context.environment();
      return { row, activity };
    } finally {
      this.triggerDepth--;
      [context.recording, context.selectedRows, context.connection.pin] = [recording, selectedRows, pin];
    }
  }
}

const hosts = new WeakMap<Session, Routines>();

export function routinesOf(session: Session): Routines {
  const host = hosts.get(session) ?? new Routines(session);
  hosts.set(session, host);
  return host;
}

export function routineLibrary(sessionOf: (view: SessionView) => Session): Library {
  const volatile = true;
  const result = hostFunction(
    { name: ROUTINE_RESULT, parameters: ['BIGINT', 'BIGINT', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR', volatile },
    (view, oid, key, types, json) => {
      const { served } = routinesOf(sessionOf(view));
      if (!served) throw cannotInterpret('in this kind of statement');
      return served.answer({ oid: Number(oid), key: Number(key), types, json });
    },
  );
  const depth = hostFunction(
    { name: 'duckgres_trigger_depth', parameters: [], returns: 'INTEGER', volatile },
    (view) => routinesOf(sessionOf(view)).triggerDepth,
  );
  return {
    hostFunctions: [result, depth],
    routines: [scalar('pg_trigger_depth() int4', 'duckgres_trigger_depth()', { volatile })],
  };
}
