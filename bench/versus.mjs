// The same work on PostgreSQL and on each other server, as ratios of PostgreSQL's time.
import { createHash } from 'node:crypto';
import { pgbench, psql, psqlTime, readBinary } from './clients.mjs';
import { medians } from './measure.mjs';
import { copyIn, emptyTable, writeRows } from './rows.mjs';

const READ = 'SELECT * FROM bench;';
const EXPORT = 'COPY bench TO STDOUT (FORMAT csv);';
const GROUP = 'SELECT n, count(*), sum(price), count(DISTINCT label) FROM bench GROUP BY n ORDER BY n;';
const INSERTS = `\\set id random(1, 1000000)
\\startpipeline
${"INSERT INTO bench_inserts VALUES (:id, 'some text');\n".repeat(1000)}\\endpipeline
`;

const digest = async (server, script) =>
  createHash('md5')
    .update(await psql(server, script))
    .digest('hex');

const statement = (sql) => ({ time: (server) => psqlTime(server, sql), answer: (server) => digest(server, sql) });

const load = (file, format) => ({
  async time(server) {
    await psql(server, emptyTable('bench_load'));
    return psqlTime(server, copyIn('bench_load', file, format));
  },
  answer: (server) => digest(server, 'SELECT * FROM bench_load ORDER BY id;'),
});

const repeated = (sql, flags) => ({
  time: (server) => pgbench(server, sql, flags),
  answer: (server) => psql(server, sql),
});

// The server answers the first by itself. The second is the least that DuckDB can be asked.
const [CONSTANT, COMPUTED] = ['SELECT 1;', 'SELECT abs(1);'];
const [PREPARED, CONNECTING] = [
  ['-M', 'prepared', '-t', '10000'],
  ['-C', '-t', '100'],
];

function workloads(files) {
  return [
    { name: 'Read the rows, text', target: 0.9, ...statement(READ) },
    {
      name: 'Read the rows, binary',
      target: 1,
      time: async (server) => (await readBinary(server, READ)).time,
      answer: async (server) => (await readBinary(server, READ, { digest: true })).digest,
    },
    { name: 'COPY out, CSV', target: 0.7, ...statement(EXPORT) },
    { name: 'COPY in, CSV', target: 0.4, ...load(files.csv, 'csv') },
    { name: 'COPY in, text', target: 0.5, ...load(files.text, 'text') },
    { name: 'GROUP BY with a distinct count', target: 0.08, ...statement(GROUP) },
    { name: 'Prepared SELECT 1', target: 8, ...repeated(CONSTANT, PREPARED) },
    { name: 'Prepared SELECT abs(1)', target: 8, ...repeated(COMPUTED, PREPARED) },
    { name: 'Connect and SELECT 1', target: 1, ...repeated(CONSTANT, CONNECTING) },
    { name: 'Connect and SELECT abs(1)', target: 1, ...repeated(COMPUTED, CONNECTING) },
    {
      name: '1,000 pipelined INSERTs',
      target: 3,
      async time(server) {
        await psql(server, 'DROP TABLE IF EXISTS bench_inserts; CREATE TABLE bench_inserts (id int, note text);');
        return pgbench(server, INSERTS, ['-M', 'prepared', '-t', '30', '--random-seed', '1']);
      },
      answer: (server) => digest(server, 'SELECT * FROM bench_inserts ORDER BY id;'),
    },
  ];
}

/** Gives, per workload, the median milliseconds of PostgreSQL and then of each of `others`. */
export async function versus(postgres, others, { folder, rows, runs, only }) {
  const servers = [postgres, ...others];
  // A file-backed tenant with no client would checkpoint and exit during another server's turn.
  const idlers = await Promise.all(servers.map((server) => server.connect()));
  const files = {
    csv: await writeRows(postgres, folder, rows, 'csv'),
    text: await writeRows(postgres, folder, rows, 'text'),
  };
  for (const server of servers) await psql(server, emptyTable('bench') + copyIn('bench', files.csv, 'csv'));
  await psql(postgres, 'VACUUM ANALYZE bench; CHECKPOINT;');

  const results = [];
  for (const { name, target, time, answer } of workloads(files).filter((one) => one.name.includes(only))) {
    const times = await medians(servers, runs, time);
    const expected = await answer(postgres);
    for (const server of others) {
      if ((await answer(server)) !== expected) throw new Error(`${name}: ${server.name} disagrees with PostgreSQL`);
    }
    results.push({ name, target, times });
  }
  for (const server of servers) await psql(server, 'DROP TABLE IF EXISTS bench, bench_load, bench_inserts;');
  await Promise.all(idlers.map((client) => client.end()));
  return results;
}
