import { catalogLibrary } from '../catalog/library.js';
import type { Database } from '../engine/api.js';
import { VECTOR_FUNCTIONS } from '../functions/index.js';
import { SEQUENCES } from '../functions/sequences.js';
import { PgError } from '../pg/error.js';
import { createTranslator, type Translator } from '../planner/translator.js';
import type { ClusterLink } from '../schema/cluster-link.js';
import type { GatewayLink } from '../store/lake/gateway-link.js';
import { LockServices } from '../store/locks/services.js';
import { openSchemaCache } from '../store/open.js';
import type { SessionView } from '../translate/plan.js';
import { admit } from './admission.js';
import { catalogSources } from './catalog-sources.js';
import { commandFor } from './commands/dispatch.js';
import type { SessionClient } from './context.js';
import { lockLibrary } from './functions/locks.js';
import { rowLockLibrary } from './functions/row-locks.js';
import { sessionLibrary } from './functions/session.js';
import { statisticsLibrary } from './functions/statistics.js';
import type { Interrupts } from './interrupts.js';
import { Listeners } from './listener.js';
import type { Login } from './login.js';
import type { CommandFor } from './planner.js';
import { routineLibrary, routinesOf } from './routines/host.js';
import { Session } from './session.js';
import { Settings } from './settings/settings.js';
import type { Shared } from './shared.js';
import { StatementStatistics } from './statement-statistics.js';
import { CommitLog } from './transaction/commit-log.js';

/** One user's sessions. */
export interface Sessions {
  open(login: Login, interrupts: Interrupts, client: SessionClient): Promise<Session>;
  /** Call it before the session's first message. */
  admit(session: Session): Promise<void>;
}

function present(session: Session | undefined): Session {
  if (!session) throw new PgError('object_not_in_prerequisite_state', 'this function needs a client session');
  return session;
}

/** `gateway` is given where there is a lake. */
export async function openSessions(database: Database, cluster: ClusterLink, gateway?: GatewayLink): Promise<Sessions> {
  const byPid = new Map<number, Session>();
  const byConnection = new Map<number, Session>();
  const sessionOf = (view: SessionView): Session => present(byPid.get(view.backendPid));
  const statistics = new StatementStatistics();
  const locks = new LockServices(database, gateway);
  const translator: Translator = await createTranslator([
    sessionLibrary(sessionOf, byPid),
    statisticsLibrary(statistics),
    lockLibrary(sessionOf),
    routineLibrary(sessionOf),
    rowLockLibrary(sessionOf),
    catalogLibrary(catalogSources(sessionOf, byPid, locks, () => translator.routines)),
    SEQUENCES,
  ]);
  database.register(
    [...translator.hostFunctions, ...VECTOR_FUNCTIONS],
    translator.hostTables,
    (id) => present(byConnection.get(id)).context,
  );
  const schemas = await openSchemaCache(database);
  const shared: Shared = {
    database,
    gateway,
    cluster,
    translator,
    schemas,
    locks,
    statistics,
    advisoryClaims: { count: 0 },
    commits: new CommitLog(),
    listeners: new Listeners(gateway),
  };
  return {
    admit,
    async open(login, interrupts, client) {
      const settings = new Settings(login, login.readOnly || database.readOnly);
      const engine = await database.connect();
      const commands: CommandFor = (parsed, declared) => commandFor(session, parsed, declared);
      const session: Session = new Session(shared, { login, settings, interrupts, client, engine }, commands, () => {
        byPid.delete(login.backendPid);
        byConnection.delete(engine.id);
      });
      session.context.routines = routinesOf(session);
      session.runCalling = (bound, plan) => routinesOf(session).runCalling(bound, plan);
      byPid.set(login.backendPid, session);
      byConnection.set(engine.id, session);
      return session;
    },
  };
}
