import { hostFunction, type Library } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { SELECT_ROW_FUNCTION, SKIPPED_KEYS_FUNCTION } from '../../translate/query/locking.js';
import type { Session } from '../session.js';

/** The functions through which FOR UPDATE and SKIP LOCKED reach the session. */
export function rowLockLibrary(sessionOf: (view: SessionView) => Session): Library {
  return {
    hostFunctions: [
      hostFunction(
        { name: SELECT_ROW_FUNCTION, parameters: ['INTEGER', 'VARCHAR[]'], returns: 'BOOLEAN', volatile: true },
        (view, selection, keys) => {
          sessionOf(view).context.selectedRows?.note(selection, keys);
          return true;
        },
      ),
      hostFunction(
        { name: SKIPPED_KEYS_FUNCTION, parameters: ['UINTEGER'], returns: 'VARCHAR[]', volatile: true },
        (view, oid) => [...(sessionOf(view).context.selectedRows?.skipped({ oid }) ?? [])],
      ),
    ],
  };
}
