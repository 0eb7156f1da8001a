import { PgError } from '../../pg/error.js';
import { hostFunction, type Library, scalar, setReturning } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { warn } from '../commands/action.js';
import { queueNotification } from '../commands/notifications.js';
import { adminShutdown } from '../interrupts.js';
import type { Session } from '../session.js';
import { unrecognizedSetting } from '../settings/settings.js';
import { WAITING_FUNCTION_PREFIX } from '../waits.js';

const SLEEP = `${WAITING_FUNCTION_PREFIX}sleep`;
const volatile = true;

const ROUTINES = [
  ...Object.entries({
    'current_setting(text) text': 'duckgres_current_setting($1, false)',
    'current_setting(text, bool) text': 'duckgres_current_setting($1, $2)',
    'set_config(text, text, bool) text': 'duckgres_set_config($1, $2, $3)',
    'pg_sleep(float8) void': `${SLEEP}($1)`,
    'pg_sleep_for(interval) void': `${SLEEP}(epoch($1))`,
    'pg_sleep_until(timestamptz) void': `${SLEEP}(epoch($1) - epoch(now()))`,
    'pg_notify(text, text) void': 'duckgres_notify($1, $2)',
    'pg_backend_pid() int4': 'duckgres_backend_pid()',
    'pg_cancel_backend(int4) bool': 'duckgres_signal_backend($1, false)',
    'pg_terminate_backend(int4) bool': 'duckgres_signal_backend($1, true)',
    'pg_terminate_backend(int4, int8) bool': 'duckgres_signal_backend($1, true)',
    'txid_current() int8': 'duckgres_transaction_id()',
    'pg_current_xact_id() int8': 'duckgres_transaction_id()',
  }).map(([signature, sql]) => scalar(signature, sql, { volatile })),
  setReturning('pg_listening_channels() text', 'duckgres_listening_channels()', { volatile }),
];

/** The functions that read or change a session. `sessions` are those of the same user, by process id. */
export function sessionLibrary(
  sessionOf: (view: SessionView) => Session,
  sessions: ReadonlyMap<number, Session>,
): Library {
  const hostFunctions = [
    hostFunction(
      { name: 'duckgres_current_setting', parameters: ['VARCHAR', 'BOOLEAN'], returns: 'VARCHAR', volatile },
      (view, name, missingOk) => {
        const value = view.setting(name);
        if (value === undefined && !missingOk) throw unrecognizedSetting(name);
        return value ?? null;
      },
    ),
    hostFunction(
      {
        name: 'duckgres_set_config',
        parameters: ['VARCHAR', 'VARCHAR', 'BOOLEAN'],
        returns: 'VARCHAR',
        volatile,
        takesNulls: true,
      },
      (view, name, value, local) => {
        if (name === null) throw new PgError('null_value_not_allowed', 'SET requires parameter name');
        sessionOf(view).settings.set(name, value ?? undefined, local ?? false);
        return view.setting(name) ?? null;
      },
    ),
    hostFunction({ name: SLEEP, parameters: ['DOUBLE'], returns: 'VARCHAR', volatile }, (view, seconds) => {
      if (seconds > 0)
        sessionOf(view).context.waits.sleepMilliseconds += Math.min(seconds * 1000, Number.MAX_SAFE_INTEGER);
      return '';
    }),
    hostFunction(
      { name: 'duckgres_notify', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR', volatile, takesNulls: true },
      (view, channel, payload) => {
        queueNotification(sessionOf(view), channel ?? '', payload ?? '');
        return '';
      },
    ),
    hostFunction({ name: 'duckgres_listening_channels', parameters: [], returns: 'VARCHAR[]', volatile }, (view) => [
      ...sessionOf(view).listener.channels,
    ]),
    hostFunction(
      { name: 'duckgres_backend_pid', parameters: [], returns: 'INTEGER', volatile },
      (view) => view.backendPid,
    ),
    hostFunction(
      { name: 'duckgres_signal_backend', parameters: ['INTEGER', 'BOOLEAN'], returns: 'BOOLEAN', volatile },
      (view, pid, terminate) => {
        const interrupts = sessions.get(pid)?.interrupts;
        if (!interrupts)
          warn(sessionOf(view), { condition: 'warning', message: `PID ${pid} is not a PostgreSQL backend process` });
        else if (terminate) interrupts.terminate(adminShutdown());
        else interrupts.cancel();
        return interrupts !== undefined;
      },
    ),
    hostFunction({ name: 'duckgres_transaction_id', parameters: [], returns: 'BIGINT', volatile }, (view) => {
      const { transaction, shared } = sessionOf(view);
      transaction.id ??= shared.commits.nextTransactionId();
      return transaction.id;
    }),
  ];
  return { routines: ROUTINES, hostFunctions };
}
