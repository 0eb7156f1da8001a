import type { CatalogSources } from '../catalog/sources.js';
import type { LockServices } from '../store/locks/services.js';
import type { Routine } from '../translate/library.js';
import type { SessionView } from '../translate/plan.js';
import type { Session } from './session.js';
import { LISTED_SETTINGS } from './settings/definitions.js';

type RowOf<Source extends keyof CatalogSources> = ReturnType<CatalogSources[Source]>[number];

const IDLE_STATES = { I: 'idle', T: 'idle in transaction', E: 'idle in transaction (aborted)' };

function activityOf({ login, activity, settings, transaction, context }: Session): RowOf<'activity'> {
  return {
    pid: login.backendPid,
    database: login.database,
    user: login.user,
    applicationName: settings.value('application_name'),
    clientAddress: login.clientAddress,
    clientPort: login.clientPort,
    serverAddress: login.serverAddress,
    serverPort: login.serverPort,
    isEncrypted: login.isEncrypted,
    backendStart: activity.backendStart,
    transactionStart: transaction.isIdle ? undefined : context.transactionTime,
    queryStart: activity.query === '' ? undefined : context.statementTime,
    state: activity.active ? 'active' : IDLE_STATES[transaction.status],
    query: activity.query,
  };
}

/** What the catalog shows of one user's sessions. */
export function catalogSources(
  sessionOf: (view: SessionView) => Session,
  sessions: ReadonlyMap<number, Session>,
  locks: LockServices,
  routines: () => readonly Routine[],
): CatalogSources {
  return {
    routines,
    settings(view) {
      const { settings } = sessionOf(view);
      return LISTED_SETTINGS.map(({ name, kind, context, initial }) => ({
        name,
        context,
        setting: settings.value(name.toLowerCase()),
        unit: kind.unit,
        vartype: kind.type,
        bootValue: initial,
        resetValue: settings.resetValue(name.toLowerCase()),
      }));
    },
    activity: () => [...sessions.values()].map(activityOf),
    statements: (view) =>
      [...sessionOf(view).statements.named].map(([name, { statement, parameterTypes, fromSql = false }]) => ({
        time: sessionOf(view).statements.times.get(name),
        name,
        text: statement.source,
        parameterTypes,
        fromSql,
      })),
    cursors: (view) =>
      sessionOf(view)
        .portals.all.filter(({ name }) => name !== '')
        .map(({ name, bound, options, binary }) => ({
          name,
          text: bound.statement.source,
          holdable: options.hold === true,
          binary: binary[0] === true,
          scrollable: options.cursor === true && options.scroll !== false,
        })),
    locks: () => locks.list(),
  };
}
