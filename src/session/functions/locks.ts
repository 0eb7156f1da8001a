import { hostFunction, type Library, scalar } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import type { AdvisoryClaim } from '../advisory-locks.js';
import { warn } from '../commands/action.js';
import type { Session } from '../session.js';
import { WAITING_FUNCTION_PREFIX } from '../waits.js';

type Operation = (session: Session, claim: AdvisoryClaim) => boolean;

/** The function behind all of them: it takes the SQL function's name, and the key as a list. */
const HOST_FUNCTION = `${WAITING_FUNCTION_PREFIX}advisory_lock`;

function tryLock({ advisoryLocks: locks, transaction }: Session, claim: AdvisoryClaim): boolean {
  const release = (): void => locks.release(claim);
  if (claim.scope === 'transaction') transaction.add({ commit: release, rollback: release });
  return locks.tryTake(claim);
}

function lock(session: Session, claim: AdvisoryClaim): boolean {
  const { advisoryLocks, context } = session;
  if (tryLock(session, claim)) return true;
  context.waits.add(() => advisoryLocks.take(claim, context.lockWait));
  return true;
}

function unlock(session: Session, claim: AdvisoryClaim): boolean {
  session.context.waits.add(() => session.advisoryLocks.released());
  if (session.advisoryLocks.releaseOne(claim)) return true;
  warn(session, { condition: 'warning', message: `you don't own a lock of type ${claim.mode}Lock` });
  return false;
}

const OPERATIONS: Readonly<Record<string, Operation>> = {
  pg_advisory_lock: lock,
  pg_advisory_xact_lock: lock,
  pg_try_advisory_lock: tryLock,
  pg_try_advisory_xact_lock: tryLock,
  pg_advisory_unlock: unlock,
};

export function lockLibrary(sessionOf: (view: SessionView) => Session): Library {
  const volatile = { volatile: true };
  const routines = Object.entries(OPERATIONS).flatMap(([base, operation]) =>
    [base, `${base}_shared`].flatMap((name) => {
      const returns = operation === lock ? 'void' : 'bool';
      const emit = (key: string): string => {
        const call = `${HOST_FUNCTION}('${name}', ${key})`;
        return operation === lock ? `(CASE WHEN ${call} THEN '' END)` : call;
      };
      return [
        scalar(`${name}(int8) ${returns}`, emit('[$1]'), volatile),
        scalar(`${name}(int4, int4) ${returns}`, emit('[$1, $2]::BIGINT[]'), volatile),
      ];
    }),
  );
  return {
    routines: [...routines, scalar('pg_advisory_unlock_all() void', 'duckgres_advisory_unlock_all()', volatile)],
    hostFunctions: [
      hostFunction(
        { name: HOST_FUNCTION, parameters: ['VARCHAR', 'BIGINT[]'], returns: 'BOOLEAN', volatile: true },
        (view, name, [first = null, second]) => {
          const operation = OPERATIONS[name.replace(/_shared$/, '')];
          if (first === null || second === null || !operation) return null;
          return operation(sessionOf(view), {
            kind: 'advisory',
            id: second === undefined ? `${first}` : `${first},${second}`,
            mode: name.endsWith('_shared') ? 'Share' : 'Exclusive',
            scope: name.includes('_xact_') ? 'transaction' : 'session',
          });
        },
      ),
      hostFunction(
        { name: 'duckgres_advisory_unlock_all', parameters: [], returns: 'VARCHAR', volatile: true },
        (view) => {
          sessionOf(view).advisoryLocks.releaseSessionLocks();
          return '';
        },
      ),
    ],
  };
}
