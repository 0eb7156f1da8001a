import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { catalogClientOf } from '../engine/lake/attach.js';
import { toPgError } from '../pg/error.js';
import type { Log } from '../telemetry/log.js';
import { Metrics } from '../telemetry/metrics.js';
import { Acceptor, type Credentials } from './acceptor.js';
import { Authenticator, type FindRole } from './auth/authenticator.js';
import type { Logins } from './auth/logins.js';
import { Bans } from './bans.js';
import { type Identity, loadIdentity } from './certificate.js';
import { openCluster } from './cluster/open.js';
import { lockFolder } from './folder-lock.js';
import { LakeCoordinator } from './lake/coordinator.js';
import { keepUp } from './lake/upkeep-timer.js';
import { listen } from './listen.js';
import type { GatewayOptions } from './options.js';
import { Supervisor } from './tenants/supervisor.js';

const SWEEP_MS = 60_000;
/** At shutdown, how long the last messages have to reach clients. */
const DRAIN_TIMEOUT_MS = 500;
const KEEP_ALIVE_MS = 60_000;

export interface Gateway {
  readonly port: number;
  /** Takes new users and certificates. Open connections and running tenants stay as they are. */
  reload(options: GatewayOptions): Promise<void>;
  close(): Promise<void>;
  kill(): void;
}

function credentialsOf(options: GatewayOptions, identity: Identity, logins: Logins | undefined): Credentials {
  const findRole: FindRole = async (name) => {
    const stored = await logins?.find(name);
    if (!stored) return undefined;
    const { verifier, ...login } = stored;
    return {
      name,
      password: verifier,
      loopbackOnly: false,
      superuser: false,
      login,
      database: options.databaseOfRole(login.roleId),
    };
  };
  return { identity, authenticator: new Authenticator(options.authMethod, options.accounts, findRole) };
}

export async function startGateway(options: GatewayOptions, log: Log): Promise<Gateway> {
  const { host, limits, slowQueryMs } = options;
  const [account] = options.accounts.values();
  const lake = account?.database.lake;
  const metrics = new Metrics();
  const bans = new Bans(limits);
  const identity = await loadIdentity(options.certificateFile, options.keyFile);
  const folderLock = options.dataFolder === undefined ? undefined : await lockFolder(options.dataFolder);
  const shared = lake && { lake, coordinator: new LakeCoordinator(lake, log), client: catalogClientOf(lake) };
  const supervisor = new Supervisor(
    { log, metrics, lake: shared?.coordinator, slowQueryMs },
    lake?.s3.provider === 'credential_chain',
  );
  let acceptor: Acceptor | undefined;
  const listener = net.createServer(
    { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => acceptor?.accept(socket),
  );
  const refresh = (): Promise<void> => supervisor.report().then(() => metrics.bannedAddresses.set(bans.sweep()));
  const metricsServer = metrics.server(refresh, () => listener.listening);
  const sweeper = setInterval(() => bans.sweep(), SWEEP_MS);
  const running = new AbortController();

  const shutDown = async (): Promise<void> => {
    running.abort();
    clearInterval(sweeper);
    const drained = once(listener.close(), 'close');
    await supervisor.close(options.shutdownMs);
    await Promise.race([drained, sleep(DRAIN_TIMEOUT_MS, undefined, { ref: false })]);
    acceptor?.dropAll();
    metricsServer.close().closeAllConnections();
    shared?.coordinator.state.close();
    shared?.client?.close();
    folderLock?.close();
  };

  try {
    // Opening the lake once creates a new one, and shows what is wrong with a broken one.
    if (account && shared) {
      await supervisor
        .runTask({ ...account.database, probeLake: true })
        .then(() => shared.coordinator.connect())
        .catch((error: unknown) => {
          throw new Error(`cannot open the lake: ${toPgError(error).message}`);
        });
    }
    const { databases, lakes, logins } = await openCluster(options, supervisor, shared, log);
    const started = new Acceptor({ limits, bans, databases, metrics, log }, credentialsOf(options, identity, logins));
    acceptor = started;
    const port = await listen(listener, host, options.port, '--port');
    if (options.metricsPort > 0)
      await listen(metricsServer, host, options.metricsPort, '--metrics-port (0 turns it off)');
    listener.on('error', (error) => log.error({ reason: error.message }, 'could not accept a connection'));
    log.info({ host, port }, 'started');
    if (shared && lakes)
      void keepUp({ log, metrics, state: shared.coordinator.state, lakes }, options.upkeep, running.signal);
    let closing: Promise<void> | undefined;
    return {
      port,
      async reload(next) {
        const renewed = await loadIdentity(next.certificateFile, next.keyFile);
        await databases.configure(next);
        started.credentials = credentialsOf(next, renewed, logins);
        log.info({ users: next.accounts.size }, 'reloaded users and certificates');
      },
      close() {
        if (!closing) log.info({ connections: started.clientCount }, 'shutting down');
        closing ??= shutDown().then(() => log.info('stopped'));
        return closing;
      },
      kill: () => supervisor.kill(),
    };
  } catch (error) {
    await shutDown();
    throw error;
  }
}
