// Keeps 200 connections of 10 users busy and changing, then checks that nothing failed and nothing kept growing.
// Usage: node scripts/soak.mjs [MINUTES]. It reads /proc, so it needs Linux.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDuckgres } from '../test/support/server.mjs';

const MINUTES = Number(process.argv[2] ?? 10);
const USERS = Array.from({ length: 10 }, (_, index) => `user${index}`);
const CONNECTIONS = 200;
const SAMPLES = 20;
/** How far the last quarter of the run may exceed the quarter before it. */
const TOLERANCE = 1.1;

const WORK = [
  (client) => client.query({ name: 'one', text: 'SELECT $1::int + 1', values: [1] }),
  (client) => client.query('SELECT g, md5(g::text) FROM generate_series(1, 1000) g'),
  (client, id) => client.query('UPDATE counters SET n = n + 1 WHERE id = $1', [id % 3]),
  (client) => client.query('BEGIN; DECLARE c CURSOR FOR SELECT * FROM counters; FETCH c; SELECT 1; ROLLBACK'),
];

function footprint(pid) {
  const children = fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  const total = (measure) => [pid, ...children].reduce((sum, one) => sum + measure(`/proc/${one}`), 0);
  return {
    megabytes: Math.round(total((at) => /VmRSS:\s*(\d+)/.exec(fs.readFileSync(`${at}/status`, 'utf8'))[1] / 1024)),
    descriptors: total((at) => fs.readdirSync(`${at}/fd`).length),
    processes: total(() => 1),
  };
}

const server = await startDuckgres({
  users: Object.fromEntries(USERS.map((user) => [user, 'postgres'])),
  file_persistence: true,
  rate_limit: { max_connections_per_ip: 0 },
});
const tally = { queries: 0, logins: 0, errors: 0 };
let running = true;

async function visit(id) {
  const client = await server.connect({ user: USERS[id % USERS.length] });
  tally.logins++;
  for (let left = Math.random() * 40; left > 0 && running; left--, tally.queries++) {
    await WORK[Math.floor(Math.random() * WORK.length)](client, id);
    await sleep(Math.random() * 2000);
  }
  if (Math.random() < 0.2) client.connection.stream.destroy();
  else await client.end();
}

for (const user of USERS) {
  await server.psql(['-c', 'CREATE TABLE counters AS SELECT id, 0 AS n FROM generate_series(0, 2) id'], { user });
}
const workers = Array.from({ length: CONNECTIONS }, async (_, id) => {
  while (running) {
    await visit(id).catch((error) => {
      tally.errors++;
      console.error(error.message);
    });
  }
});
const samples = [];
while (samples.length < SAMPLES) {
  await sleep((MINUTES * 60_000) / SAMPLES);
  samples.push(footprint(server.process.pid));
  console.log(JSON.stringify({ ...tally, ...samples.at(-1) }));
}
running = false;
await Promise.all(workers);
await server.stop();

const peak = (name, quarter) =>
  Math.max(...samples.slice(((quarter - 1) * SAMPLES) / 4, (quarter * SAMPLES) / 4).map((sample) => sample[name]));
const growing = Object.keys(samples[0]).filter((name) => peak(name, 4) > peak(name, 3) * TOLERANCE);
console.log(`${tally.errors} errors; still growing: ${growing.join(', ') || 'nothing'}`);
process.exitCode = tally.errors > 0 || growing.length > 0 ? 1 : 0;
