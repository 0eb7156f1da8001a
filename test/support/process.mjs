import { execFile } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Where the set-up scripts put downloads and builds. */
export const CACHE = process.env.DUCKGRES_TEST_CACHE ?? path.join(ROOT, '.cache');

export function scratchFolder() {
  return fs.mkdtempSync(path.join(os.tmpdir(), 'duckgres-test-'));
}

/** Below the ports that systems give to outgoing connections, one of which could take it before its server starts. */
const PORTS = { first: 10_000, count: 22_000 };

export async function freePort() {
  for (;;) {
    const port = PORTS.first + randomInt(PORTS.count);
    const server = net.createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => undefined))) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}

export function findProgram(name, folders = process.env.PATH.split(path.delimiter)) {
  return folders.map((folder) => path.join(folder, name)).find((file) => fs.existsSync(file));
}

/** Runs a program to its end, with no shell. It never rejects: look at `code`. */
export function run(program, args, { input = '', env, ...options } = {}) {
  return new Promise((resolve) => {
    const settings = { maxBuffer: 1 << 28, env: { ...process.env, ...env }, ...options };
    const child = execFile(program, args, settings, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Polls until `check` gives something truthy, and returns that. */
export async function eventually(check, limitMs = 30_000) {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(20)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`still false after ${limitMs} ms: ${check}`);
}

export function accepts(port) {
  return new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1');
    socket.on('error', () => resolve(false));
    socket.on('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
