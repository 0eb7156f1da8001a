import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { toPgError } from '../pg/error.js';
import type { Log } from '../telemetry/log.js';
import { Metrics } from '../telemetry/metrics.js';
import { Authenticator } from './auth/authenticator.js';
import { Bans } from './bans.js';
import { loadIdentity } from './certificate.js';
import { type Credentials, Door } from './door.js';
import { claimFolder, listen } from './listen.js';
import type { GatewayOptions } from './options.js';
import { Supervisor } from './tenants/supervisor.js';
import { Turns } from './tenants/turns.js';

const SWEEP_MS = 60_000;
/** For the last messages to reach clients. */
const FAREWELL_MS = 500;
const KEEP_ALIVE_MS = 60_000;

export interface Gateway {
  readonly port: number;
  /** Takes new users and certificates. Open connections and running tenants stay as they are. */
  reload(options: GatewayOptions): Promise<void>;
  close(): Promise<void>;
  kill(): void;
}

async function credentialsOf({ certificateFile, keyFile, authMethod, accounts }: GatewayOptions): Promise<Credentials> {
  return {
    identity: await loadIdentity(certificateFile, keyFile),
    authenticator: new Authenticator(authMethod, accounts),
  };
}

export async function startGateway(options: GatewayOptions, log: Log): Promise<Gateway> {
  const { host, limits, slowQueryMs } = options;
  const [account] = options.accounts.values();
  const lake = account?.database.lake;
  const metrics = new Metrics();
  const bans = new Bans(limits);
  const credentials = await credentialsOf(options);
  const claim = options.dataFolder === undefined ? undefined : await claimFolder(options.dataFolder);
  const supervisor = new Supervisor(
    { log, metrics, turns: new Turns(), slowQueryMs },
    lake?.s3.provider === 'credential_chain',
  );
  const door = new Door({ limits, bans, supervisor, metrics, log }, credentials);
  const listener = net.createServer(
    { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => door.accept(socket),
  );
  const refresh = (): Promise<void> => supervisor.report().then(() => metrics.bannedAddresses.set(bans.sweep()));
  const monitor = metrics.server(refresh, () => listener.listening);
  const sweeper = setInterval(() => bans.sweep(), SWEEP_MS);

  const shutDown = async (): Promise<void> => {
    clearInterval(sweeper);
    const drained = once(listener.close(), 'close');
    await supervisor.close(options.shutdownMs);
    await Promise.race([drained, sleep(FAREWELL_MS, undefined, { ref: false })]);
    door.dropAll();
    monitor.close().closeAllConnections();
    claim?.close();
  };

  try {
    if (account && lake) {
      await supervisor.probeLake(account).catch((error: unknown) => {
        throw new Error(`cannot open the lake: ${toPgError(error).message}`);
      });
    }
    const port = await listen(listener, host, options.port, '--port');
    if (options.metricsPort > 0) await listen(monitor, host, options.metricsPort, '--metrics-port (0 turns it off)');
    listener.on('error', (error) => log.error({ reason: error.message }, 'could not accept a connection'));
    log.info({ host, port }, 'started');
    let closing: Promise<void> | undefined;
    return {
      port,
      async reload(next) {
        door.credentials = await credentialsOf(next);
        log.info({ users: next.accounts.size }, 'reloaded users and certificates');
      },
      close() {
        if (!closing) log.info({ connections: door.clientCount }, 'shutting down');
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
