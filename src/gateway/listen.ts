import { once } from 'node:events';
import type net from 'node:net';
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
