import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { endpoint } from './endpoint.mjs';
import { eventually, findProgram, freePort, scratchFolder } from './process.mjs';

const FOLDERS = [process.env.POSTGRES_BIN, '/usr/lib/postgresql/15/bin', '/opt/homebrew/opt/postgresql@15/bin'];

/** PostgreSQL 15's `initdb`, where it is installed. */
export const INITDB = findProgram('initdb', FOLDERS.filter(Boolean));

// PostgreSQL refuses to run as root.
function account() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return { uid: id('-u'), gid: id('-g') };
}

/** Starts a throwaway PostgreSQL 15 on loopback, with TLS and SCRAM. `settings` are postgresql.conf's. */
export async function startPostgres(settings = {}) {
  const folder = scratchFolder();
  const owner = { cwd: folder, ...account() };
  if (owner.uid) fs.chownSync(folder, owner.uid, owner.gid);
  const quietly = (program, args) => execFileSync(program, args, { ...owner, stdio: 'pipe' });
  fs.writeFileSync(path.join(folder, 'password'), 'postgres');
  quietly(INITDB, '-D data -U postgres -A scram-sha-256 --pwfile password --locale C.UTF-8 --no-sync'.split(' '));
  quietly(
    'openssl',
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt'.split(
      ' ',
    ),
  );
  const port = settings.port ?? (await freePort());
  const all = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    ssl: 'on',
    timezone: 'UTC',
    fsync: 'off',
    ...settings,
  };
  const options = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const server = endpoint(port);
  let child;
  const start = async () => {
    child = spawn(path.join(path.dirname(INITDB), 'postgres'), ['-D', 'data', ...options], {
      ...owner,
      stdio: 'ignore',
    });
    await eventually(() =>
      server.connect().then(
        (client) => client.end().then(() => true),
        () => false,
      ),
    );
  };
  const halt = async () => {
    if (child.exitCode !== null) return;
    child.kill('SIGINT');
    await once(child, 'exit');
  };
  await start();
  return {
    ...server,
    folder,
    /** The `metadata_store` of a lake with its catalog here. */
    lakeStore: `postgres:host=127.0.0.1 port=${port} user=postgres password=postgres dbname=postgres`,
    /** `halt` and `start` take the server away and bring it back with its data. */
    halt,
    start,
    async stop() {
      await halt();
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
