import type { ServedFiles } from '../engine/served/plan.js';
import type { GatewayOptions } from '../gateway/options.js';

const quoted = (word: string): string => (/^[\w.@-]+$/.test(word) ? word : `'${word.replace(/['\\"$`]/g, '\\$&')}'`);

/** A control character in a file's name must not steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, '?');

function viewList({ views }: ServedFiles): string {
  const width = views.reduce((most, { name }) => Math.max(most, name.length), 0);
  const lines = views.map(({ name, source }) => printable(`  ${name.padEnd(width)}  ${source}`));
  return ['Tables, all read-only:', ...lines].join('\n');
}

/** Where the server listens, how to connect, and whether data is kept. */
export function banner({ host, accounts, dataFolder }: GatewayOptions, port: number, served?: ServedFiles): string {
  const [account] = accounts.values();
  const reachable = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  const password = account?.loopbackOnly ? `PGPASSWORD=${account.password} ` : '';
  const own = account?.database.file
    ? `kept in ${dataFolder}`
    : 'in memory, and lost when the server stops (--file-persistence keeps it)';
  const lake = account?.database.lake;
  const kept = lake
    ? `Data is kept in the lake at ${lake.objectStore}. Each user's private database is ${own}.`
    : `Data is ${own}.`;
  return [
    `duckgres is listening on ${host}:${port}`,
    `Connect with: ${password}psql "host=${reachable} port=${port} user=${quoted(account?.name ?? '')} sslmode=require"`,
    served ? viewList(served) : kept,
  ].join('\n');
}
