import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { PgError, toPgError } from '../pg/error.js';
import { userKey } from '../schema/cluster.js';
import type { Login } from '../session/login.js';
import type { Log } from '../telemetry/log.js';
import type { Metrics } from '../telemetry/metrics.js';
import { ConnectionClosed } from '../wire/read-bytes.js';
import { negotiationMessage, type StartupPacket } from '../wire/startup.js';
import type { Authenticator, Success } from './auth/authenticator.js';
import type { Bans } from './bans.js';
import type { Identity } from './certificate.js';
import { ConnectionLimits } from './connection-limits.js';
import type { Databases } from './databases/databases.js';
import { Handshake } from './handshake.js';
import type { Limits } from './options.js';
import { disconnect, relay } from './relay.js';
import type { Tenant } from './tenants/tenant.js';

/** Connections that have not sent a start-up packet yet have a higher limit, so that a cancel request reaches a full server. */
const EXTRA_HANDSHAKES = 100;
const MAX_PID = 2 ** 31 - 1;

/** What a reload replaces. */
export interface Credentials {
  readonly identity: Identity;
  readonly authenticator: Authenticator;
}

interface Parts {
  readonly limits: Limits;
  readonly bans: Bans;
  readonly databases: Databases;
  readonly metrics: Metrics;
  readonly log: Log;
}

interface Backend {
  readonly secretKey: number;
  readonly tenant: Tenant;
  /** Its `userKey`. */
  readonly user: string;
  readonly databaseId: string | undefined;
}

const isLoopback = (address: string): boolean => address.startsWith('127.') || address === '::1';

/** Accepts connections: checks the limits, negotiates TLS, logs the client in, and relays it to its user's tenant. */
export class Acceptor {
  readonly #parts: Parts;
  readonly #handshakes: ConnectionLimits;
  readonly #logins: ConnectionLimits;
  readonly #sockets = new Set<Socket>();
  readonly #backends = new Map<number, Backend>();
  #lastPid = 0;
  credentials: Credentials;

  constructor(parts: Parts, credentials: Credentials) {
    const { maxConnectionsPerAddress: perAddress, maxConnections } = parts.limits;
    this.#parts = parts;
    this.#logins = new ConnectionLimits(perAddress, maxConnections);
    this.#handshakes = new ConnectionLimits(
      perAddress && perAddress + EXTRA_HANDSHAKES,
      maxConnections + 2 * EXTRA_HANDSHAKES,
    );
    this.credentials = credentials;
  }

  get clientCount(): number {
    return this.#backends.size;
  }

  dropAll(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  async accept(socket: Socket): Promise<void> {
    const { limits, metrics, log } = this.#parts;
    const address = (socket.remoteAddress ?? '').replace(/^::ffff:/, '');
    const releaseHandshake = this.#handshakes.acquire(address);
    if (!releaseHandshake) {
      metrics.rejects.inc();
      socket.destroy();
      return;
    }
    const { credentials } = this;
    const handshake = new Handshake(socket, credentials.identity);
    const deadline = limits.loginMs > 0 ? setTimeout(() => handshake.socket.destroy(), limits.loginMs) : undefined;
    this.#sockets.add(socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket)));
    try {
      const packet = await handshake.firstPacket().finally(releaseHandshake);
      if (packet.kind === 'cancel') {
        const backend = this.#backends.get(packet.backendPid);
        if (backend?.secretKey === packet.secretKey)
          backend.tenant.send({ kind: 'cancel', backendPid: packet.backendPid });
        disconnect(handshake.socket);
        return;
      }
      const success = await this.#logIn(handshake, address, packet, credentials);
      clearTimeout(deadline);
      await this.#connect(handshake, address, packet.parameters, success, credentials);
    } catch (thrown) {
      const error = thrown instanceof ConnectionClosed ? undefined : toPgError(thrown);
      if (error) log.warn({ address, reason: error.message }, 'connection refused');
      disconnect(handshake.socket, error);
    } finally {
      clearTimeout(deadline);
    }
  }

  #refuseIfBanned(address: string): void {
    if (!this.#parts.bans.isBanned(address)) return;
    this.#parts.metrics.rejects.inc();
    throw new PgError(
      'invalid_authorization_specification',
      'too many failed authentication attempts from this address',
      { hint: 'Try again later.' },
    );
  }

  async #logIn(
    { socket, isEncrypted }: Handshake,
    address: string,
    { minorVersion, parameters }: Extract<StartupPacket, { kind: 'startup' }>,
    { authenticator, identity }: Credentials,
  ): Promise<Success> {
    const { bans, limits, metrics } = this.#parts;
    const user = parameters.get('user');
    const needsTls = limits.tlsRequired === 'always' || (limits.tlsRequired === 'remote' && !isLoopback(address));
    if (needsTls && !isEncrypted)
      throw new PgError('invalid_authorization_specification', 'TLS is required', {
        hint: `Connect with sslmode=require, or set the server's tls.required to ${isLoopback(address) ? 'remote' : 'never'}.`,
      });
    if (!user)
      throw new PgError('invalid_authorization_specification', 'no PostgreSQL user name specified in startup packet');
    const options = [...parameters.keys()].filter((name) => name.startsWith('_pq_.'));
    if (minorVersion > 0 || options.length > 0) socket.write(negotiationMessage(options));

    this.#refuseIfBanned(address);
    if (socket.destroyed) throw new ConnectionClosed();
    const releaseLogin = this.#logins.acquire(address);
    if (!releaseLogin) {
      metrics.rejects.inc();
      throw new PgError('too_many_connections', 'sorry, too many clients already');
    }
    socket.on('close', releaseLogin);
    if (authenticator.accounts.get('postgres')?.loopbackOnly && !isLoopback(address)) {
      throw new PgError(
        'invalid_authorization_specification',
        'no user is configured, and the built-in account is for loopback clients only',
        {
          hint: 'Set DUCKGRES_USER and DUCKGRES_PASSWORD, or add "users:" to duckgres.yaml.',
        },
      );
    }
    const success = await authenticator.authenticate(socket, user, isEncrypted ? identity : undefined);
    // Checked again, or parallel attempts could test more passwords than the limit on failures allows.
    this.#refuseIfBanned(address);
    if (success) return success;
    bans.recordFailure(address);
    metrics.authFailures.inc();
    throw new PgError('invalid_password', `password authentication failed for user "${user}"`);
  }

  async #connect(
    { socket, isEncrypted }: Handshake,
    clientAddress: string,
    startup: ReadonlyMap<string, string>,
    { account, accepted }: Success,
    { authenticator }: Credentials,
  ): Promise<void> {
    const { databases, limits, metrics } = this.#parts;
    const defaults =
      limits.idleSessionMs > 0 ? [['idle_session_timeout', String(Math.ceil(limits.idleSessionMs))]] : [];
    socket.write(accepted);
    const database = startup.get('database') || account.name;
    const { tenant, databaseId, release } = await databases.lease(account, database);
    if (socket.destroyed) return release();
    this.#lastPid = (this.#lastPid % MAX_PID) + 1;
    const key = userKey(account.name, account.login);
    const others = [...this.#backends.values()];
    const configured = [...authenticator.accounts.values()];
    const login: Login = {
      user: account.name,
      database,
      databaseId,
      otherSessions: {
        ofUser: others.filter(({ user }) => user === key).length,
        inDatabase: others.filter((other) => other.databaseId === databaseId).length,
      },
      parameters: Object.fromEntries([
        ...defaults,
        ...[...startup].filter(([name]) => !/^(user$|database$|_pq_\.)/.test(name)),
      ]),
      readOnly: account.database.readOnly,
      accounts: {
        makesLogins: account.superuser || account.loopbackOnly,
        login: account.login,
        users: configured.map(({ name }) => name),
        superusers: configured.flatMap(({ name, superuser }) => (superuser ? name : [])),
      },
      backendPid: this.#lastPid,
      secretKey: randomInt(MAX_PID),
      clientAddress,
      clientPort: socket.remotePort ?? 0,
      serverAddress: socket.localAddress ?? '',
      serverPort: socket.localPort ?? 0,
      isEncrypted,
    };
    this.#backends.set(login.backendPid, { secretKey: login.secretKey, tenant, user: key, databaseId });
    metrics.connections.inc();
    socket.on('close', () => {
      this.#backends.delete(login.backendPid);
      metrics.connections.dec();
      release();
    });
    relay(socket, tenant, login, metrics);
  }
}
