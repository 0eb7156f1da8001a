/** libpq's connection parameters, in the terms of the `pg` package. */

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { ClientConfig } from 'pg';
import { PgError } from '../../pg/error.js';

type Parameters = ReadonlyMap<string, string>;

const SOCKET_FOLDERS = '/tmp,/var/run/postgresql';
const KEEP_ALIVE_MS = 10_000;

function fileNamed(given: string | undefined, defaultName: string): Buffer | undefined {
  const file = given ?? path.join(os.homedir(), '.postgresql', defaultName);
  return fs.existsSync(file) ? fs.readFileSync(file) : undefined;
}

/** In the order in which libpq tries them. */
function tlsChoices(parameters: Parameters, host: string): ClientConfig['ssl'][] {
  const trustsSystem = parameters.get('sslrootcert') === 'system';
  const mode = parameters.get('sslmode') ?? (trustsSystem ? 'verify-full' : 'prefer');
  if (mode === 'disable' || host.startsWith('/')) return [false];
  const ca = trustsSystem ? undefined : fileNamed(parameters.get('sslrootcert'), 'root.crt');
  const tls = {
    ca,
    cert: fileNamed(parameters.get('sslcert'), 'postgresql.crt'),
    key: fileNamed(parameters.get('sslkey'), 'postgresql.key'),
    passphrase: parameters.get('sslpassword'),
    rejectUnauthorized: ca !== undefined || mode.startsWith('verify-'),
    ...(mode === 'verify-full' ? { host } : { checkServerIdentity: () => undefined }),
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

/** The ways to reach the server, to be tried in order: for each host, with and without TLS as `sslmode` allows. */
export function clientConfigs(parameters: Parameters): ClientConfig[][] {
  if (parameters.has('service'))
    throw new PgError('config_file_error', 'ducklake.metadata_store must name its host, and not a service file');
  const listOf = (name: string): string[] => parameters.get(name)?.split(',') ?? [];
  const [addresses, ports] = [listOf('hostaddr'), listOf('port')];
  const hosts = (parameters.get('host') || parameters.get('hostaddr') || SOCKET_FOLDERS).split(',');
  return hosts.map((host, index) =>
    tlsChoices(parameters, host).map((ssl) => ({
      host: addresses[index] || host,
      port: Number(ports[index] || ports[0] || 5432),
      user: parameters.get('user') ?? os.userInfo().username,
      password: parameters.get('password'),
      database: parameters.get('dbname'),
      options: parameters.get('options'),
      application_name: parameters.get('application_name') ?? 'duckgres',
      connectionTimeoutMillis: Number(parameters.get('connect_timeout')) * 1000,
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      ssl,
    })),
  );
}
