import { run } from '../test/support/process.mjs';
import { median } from './measure.mjs';

const SECONDS = '5';

async function pgbench(server, flags) {
  const { code, stdout, stderr } = await run('pgbench', flags, { env: server.env() });
  if (code !== 0) throw new Error(`pgbench failed on ${server.name}: ${stderr}`);
  return stdout;
}

/** Every transaction adds one amount to an account, a teller, a branch and the history. */
async function checkBalances(server) {
  const sums = [
    'abalance) FROM pgbench_accounts',
    'tbalance) FROM pgbench_tellers',
    'bbalance) FROM pgbench_branches',
    'delta) FROM pgbench_history',
  ];
  const { stdout } = await server.psql(['-Atc', sums.map((sum) => `SELECT sum(${sum}`).join(' UNION ')]);
  if (!/^-?\d+\n$/.test(stdout)) throw new Error(`the balances on ${server.name} disagree: ${stdout}`);
}

/** pgbench's own TPC-B script at scale 1, where every transaction updates the same branch. The servers take turns. */
export async function transactions(servers, { runs }) {
  const idlers = await Promise.all(servers.map((server) => server.connect()));
  for (const server of servers) await pgbench(server, ['-i', '-q']);
  const figures = [];
  for (const clients of [1, 8]) {
    const rates = servers.map(() => []);
    for (let round = 0; round < runs; round++) {
      for (const [index, server] of servers.entries()) {
        const output = await pgbench(server, ['-n', '-c', String(clients), '-T', SECONDS]);
        if (!/failed transactions: 0 /.test(output))
          throw new Error(`transactions failed on ${server.name}:\n${output}`);
        rates[index].push(Number(/tps = ([\d.]+)/.exec(output)[1]));
      }
    }
    for (const [index, { name }] of servers.entries())
      figures.push({
        name: `pgbench -c ${clients}, ${name}`,
        value: median(rates[index]),
        unit: 'transactions a second',
      });
  }
  for (const server of servers) await checkBalances(server);
  await Promise.all(idlers.map((client) => client.end()));
  return figures;
}
