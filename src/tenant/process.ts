/** A tenant process: it warms up, opens the one database that it is given, and serves that user's clients. */

import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../engine/api.js';
import { openDatabase } from '../engine/database.js';
import type { DatabaseHost } from '../engine/options.js';
import { PgError, toPgError } from '../pg/error.js';
import { type Client, serveClient } from '../protocol/serve.js';
import { openSessions } from '../session/sessions.js';
import { loadParser } from '../translate/parse/parser.js';
import { type FromTenant, readLoginPreamble, type ToTenant } from './messages.js';
import { UsageMeter } from './usage.js';

/** At shutdown, how long clients have to read their last message. */
const CLOSE_TIMEOUT_MS = 1000;

const clients = new Map<number, Client>();
const awaitingCatalogLock = new Map<number, () => void>();
const usage = new UsageMeter(send);
let lastRequestId = 0;
let tempDirectory: string | undefined;
let opening: Promise<Database | undefined> | undefined;

function send(message: FromTenant, sent?: () => void): void {
  process.send?.(message, undefined, undefined, () => sent?.());
}

/** DuckDB's threads may be waiting on this one, so an orderly exit could hang. What was committed is on disk. */
function die(): void {
  if (tempDirectory) fs.rmSync(tempDirectory, { recursive: true, force: true });
  process.kill(process.pid, 'SIGKILL');
}

function fail(reason: string): void {
  send({ kind: 'log', level: 'error', message: 'the database failed', fields: { reason } }, die);
}

const host: DatabaseHost = {
  warn: (message) => send({ kind: 'log', level: 'warn', message }),
  fail,
  async lockCatalog() {
    const requestId = ++lastRequestId;
    await new Promise<void>((resolve) => {
      awaitingCatalogLock.set(requestId, resolve);
      send({ kind: 'lockCatalog', requestId });
    });
    awaitingCatalogLock.delete(requestId);
    return () => send({ kind: 'unlockCatalog', requestId });
  },
};

async function open({
  database: options,
  socketPath,
  slowQueryMs,
}: Extract<ToTenant, { kind: 'open' }>): Promise<Database> {
  tempDirectory = options.tempDirectory;
  usage.slowQueryMs = slowQueryMs;
  const database = await openDatabase(options, host);
  const sessions = await openSessions(database);
  const serve = async (socket: net.Socket): Promise<void> => {
    const login = await readLoginPreamble(socket.on('error', () => {}));
    const client = serveClient(socket, sessions, login, usage);
    clients.set(login.backendPid, client);
    await client.closed.finally(() => clients.delete(login.backendPid));
  };
  await once(net.createServer((socket) => serve(socket).catch(() => socket.destroy())).listen(socketPath), 'listening');
  send({ kind: 'opened' });
  return database;
}

function refuse(error: unknown): undefined {
  const { condition, message } = toPgError(error);
  send({ kind: 'refused', condition, message }, die);
}

async function stop(graceMs: number): Promise<void> {
  const database = await opening;
  const allGone = (limitMs: number): Promise<unknown> =>
    Promise.race([Promise.all([...clients.values()].map(({ closed }) => closed)), sleep(limitMs)]);
  for (const client of clients.values()) client.shutdown();
  await allGone(graceMs);
  for (const client of clients.values())
    client.terminate(new PgError('admin_shutdown', 'terminating connection due to administrator command'));
  await allGone(CLOSE_TIMEOUT_MS);
  await database?.close();
  usage.report(false);
  process.disconnect();
}

function receive(message: ToTenant): void {
  if (message.kind === 'open') opening = open(message).catch(refuse);
  else if (message.kind === 'cancel') clients.get(message.backendPid)?.cancel();
  else if (message.kind === 'catalogLocked') awaitingCatalogLock.get(message.requestId)?.();
  else if (message.kind === 'report') usage.report(true);
  else void stop(message.graceMs);
}

process.umask(0o077);
// A terminal signals the whole process group, but it is for the gateway to say when a tenant stops.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('uncaughtException', (error) => fail(error.stack ?? error.message));
process.on('disconnect', die).on('message', receive);
await loadParser();
