import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { toPgError } from '../pg/error.js';

/** `setting` names the key that moves the port. Gives the port in use. */
export async function listen(server: net.Server, host: string, port: number, setting: string): Promise<number> {
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    const reason =
      error.code === 'EADDRINUSE' ? `the port is in use; choose another with ${setting}` : toPgError(error).message;
    throw new Error(`cannot listen on ${host}:${port}: ${reason}`);
  });
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}

/** Locks a data folder by listening on a socket named after it. Unlike a lock file, a socket does not outlive a crash. */
export async function lockFolder(folder: string): Promise<net.Server> {
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const name = `duckgres-${createHash('sha256').update(fs.realpathSync(folder)).digest('hex').slice(0, 24)}`;
  const address = process.platform === 'linux' ? `\0${name}` : path.join(os.tmpdir(), name);
  const probe = net.connect(address);
  const inUse = await once(probe, 'connect').then(Boolean, () => false);
  probe.destroy();
  if (inUse) throw new Error(`the data folder ${folder} is in use by another duckgres`);
  if (process.platform !== 'linux') fs.rmSync(address, { force: true });
  const lock = net.createServer((socket) => socket.destroy()).listen(address);
  await once(lock, 'listening');
  return lock;
}
