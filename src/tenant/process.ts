/** A tenant process: it warms up, opens the one database that it is given, and serves that user's clients. */

import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../engine/api.js';
import { openDatabase } from '../engine/database.js';
import { hasFileCatalog } from '../engine/lake/attach.js';
import { LateCommits } from '../engine/lake/commit-priority.js';
import type { DatabaseHost } from '../engine/options.js';
import { PgError, toPgError } from '../pg/error.js';
import { type Client, serveClient } from '../protocol/serve.js';
import { adminShutdown } from '../session/interrupts.js';
import { openSessions } from '../session/sessions.js';
import { GatewayLocks } from '../store/lake/gateway-locks.js';
import { loadParser } from '../translate/parse/parser.js';
import { GatewayCluster } from './cluster-link.js';
import { SocketLink } from './gateway-link.js';
import { type FromTenant, readLoginPreamble, type ToTenant } from './messages.js';
import { withBatchWorkers } from './scheduling.js';
import { runTask } from './tasks.js';
import { UsageMeter } from './usage.js';
import { watchGateway } from './watchdog.js';

/** At shutdown, how long clients have to read their last message. */
const CLOSE_TIMEOUT_MS = 1000;

const listener = net.createServer();
/** No user's channel has an empty name. */
const LATE_COMMIT_CHANNEL = '';

const clients = new Map<number, Client>();
const link = new SocketLink(die);
const NO_LIMIT = { signal: new AbortController().signal, timeout: 0 };
const usage = new UsageMeter(send);
const cluster = new GatewayCluster(send);
const stopping = new AbortController();
let tempDirectory: string | undefined;
let opening: Promise<Database | undefined> | undefined;

function send(message: FromTenant, sent?: () => void): void {
  process.send?.(message, undefined, undefined, () => sent?.());
}

/** DuckDB's threads may be waiting on this one, so an orderly exit could hang. What was committed is on disk. */
function die(): never {
  if (tempDirectory) fs.rmSync(tempDirectory, { recursive: true, force: true });
  process.kill(process.pid, 'SIGKILL');
  process.exit(1);
}

function fail(reason: string): void {
  send({ kind: 'failed', reason }, die);
}

const host: DatabaseHost = {
  warn: (message) => send({ kind: 'log', level: 'warn', message }),
  fail,
  seeCluster: (version) => cluster.catchUp(version),
  lateCommits: new LateCommits((payload) =>
    link.tell({ kind: 'notify', notification: { senderPid: 0, channel: LATE_COMMIT_CHANNEL, payload } }),
  ),
  async lockMutex(name, wait = NO_LIMIT) {
    const locks = new GatewayLocks(link).open(0);
    try {
      await locks.acquire({ kind: 'commit', id: `mutex ${name}`, mode: 'Exclusive' }, wait);
    } catch (error) {
      locks.close();
      throw error;
    }
    return () => locks.close();
  },
};

async function open({
  database: options,
  socketPath,
  slowQueryMs,
  task,
}: Extract<ToTenant, { kind: 'open' }>): Promise<Database> {
  tempDirectory = options.tempDirectory;
  usage.slowQueryMs = slowQueryMs;
  link.spansServers = options.lake !== undefined && !hasFileCatalog(options.lake);
  const open = (): Promise<Database> => openDatabase(options, host);
  const database = await (task ? open() : withBatchWorkers(open));
  if (task) {
    send({ kind: 'opened', result: await runTask(task, database, new GatewayLocks(link), stopping.signal) });
    return database;
  }
  const sessions = await openSessions(database, cluster, options.lake && link);
  const serve = async (socket: net.Socket): Promise<void> => {
    const login = await readLoginPreamble(socket.on('error', () => {}));
    const client = serveClient(socket, sessions, login, usage);
    clients.set(login.backendPid, client);
    await client.closed.finally(() => clients.delete(login.backendPid));
  };
  listener.on('connection', (socket) => serve(socket).catch(() => socket.destroy()));
  await listen(socketPath);
  return database;
}

async function listen(socketPath: string): Promise<void> {
  // Whatever removed an earlier socket may have removed this too.
  if (tempDirectory) fs.mkdirSync(tempDirectory, { recursive: true, mode: 0o700 });
  if (listener.listening) listener.close();
  await once(listener.listen(socketPath), 'listening');
  send({ kind: 'opened' });
}

function refuse(error: unknown): undefined {
  const { condition, message } = toPgError(error);
  send({ kind: 'refused', condition, message }, die);
}

async function stop(graceMs: number): Promise<void> {
  stopping.abort(adminShutdown());
  const database = await opening;
  const allGone = (limitMs: number): Promise<unknown> =>
    Promise.race([Promise.all([...clients.values()].map(({ closed }) => closed)), sleep(limitMs)]);
  for (const client of clients.values()) client.shutdown();
  await allGone(graceMs);
  for (const client of clients.values()) client.terminate(adminShutdown());
  await allGone(CLOSE_TIMEOUT_MS);
  await database?.close();
  usage.report(false);
  process.disconnect();
}

function receive(message: ToTenant): void {
  if (message.kind === 'open') opening = open(message).catch(refuse);
  else if (message.kind === 'listen') void listen(message.socketPath);
  else if (message.kind === 'cancel') clients.get(message.backendPid)?.cancel();
  else if (message.kind === 'answer') link.receiveAnswer(message.call, message.answer);
  else if (message.kind === 'notification' && message.notification.channel === LATE_COMMIT_CHANNEL)
    host.lateCommits.receive(message.notification.payload);
  else if (message.kind === 'notification') link.receiveNotification(message.notification);
  else if (message.kind === 'terminate')
    clients.get(message.backendPid)?.terminate(new PgError('connection_exception', message.message));
  else if (message.kind === 'cluster') cluster.receive(message.cluster, message.version);
  else if (message.kind === 'cluster answer') cluster.receiveAnswer(message.call, message.answer);
  else if (message.kind === 'report') usage.report(true);
  else void stop(message.graceMs);
}

process.umask(0o077);
// A terminal signals the whole process group, but it is for the gateway to say when a tenant stops.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('uncaughtException', (error) => fail(error.stack ?? error.message));
process.on('disconnect', die).on('message', receive);
watchGateway();
await loadParser();
