/** Keeps a second server out of a data folder, by listening on sockets. Unlike a lock file, a socket answers only while its owner lives. */

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';

const LOCK_NAME = '.duckgres.lock';

class InUse extends Error {}

async function hold(address: string): Promise<net.Server> {
  const probe = net.connect(address);
  const answers = await once(probe, 'connect').then(Boolean, () => false);
  probe.destroy();
  if (answers) throw new InUse();
  if (!address.startsWith('\0')) fs.rmSync(address, { force: true });
  const lock = net.createServer((socket) => socket.destroy()).listen(address);
  await once(lock, 'listening').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? new InUse() : error;
  });
  return lock;
}

export async function lockFolder(folder: string): Promise<{ close(): void }> {
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const name = `duckgres-${createHash('sha256').update(fs.realpathSync(folder)).digest('hex').slice(0, 24)}`;
  const isLinux = process.platform === 'linux';
  // By its descriptor, the folder's path fits a socket's address however long it is.
  const descriptor = isLinux ? fs.openSync(folder, 'r') : undefined;
  const locks: net.Server[] = [];
  const close = (): void => {
    for (const lock of locks) lock.close();
    if (descriptor !== undefined) fs.closeSync(descriptor);
  };
  try {
    locks.push(await hold(isLinux ? `\0${name}` : path.join(os.tmpdir(), name)));
    // Two containers that share the folder see only a socket that is in it. Some file systems cannot hold one.
    if (isLinux) {
      await hold(`/proc/self/fd/${descriptor}/${LOCK_NAME}`).then(
        (lock) => locks.push(lock),
        (error: unknown) => error instanceof InUse && Promise.reject(error),
      );
    }
    return { close };
  } catch (error) {
    close();
    throw error instanceof InUse ? new Error(`the data folder ${folder} is in use by another duckgres`) : error;
  }
}
