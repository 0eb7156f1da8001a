import type { GatewayOptions } from '../gateway/options.js';

const quoted = (word: string): string => (/^[\w.@-]+$/.test(word) ? word : `'${word.replace(/['\\"$`]/g, '\\$&')}'`);

/** Where the server listens, how to connect, and whether data is kept. */
export function banner({ host, accounts, dataFolder }: GatewayOptions, port: number): string {
  const [account] = accounts.values();
  const reachable = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  const password = account?.loopbackOnly ? `PGPASSWORD=${account.password} ` : '';
  const own = account?.database.file
    ? `kept in ${dataFolder}`
    : 'in memory, and lost when the server stops (--file-persistence keeps it)';
  const lake = account?.database.lake;
  return [
    `duckgres is listening on ${host}:${port}`,
    `Connect with: ${password}psql "host=${reachable} port=${port} user=${quoted(account?.name ?? '')} sslmode=require"`,
    lake
      ? `Data is kept in the lake at ${lake.objectStore}. Each user's private database is ${own}.`
      : `Data is ${own}.`,
  ].join('\n');
}
