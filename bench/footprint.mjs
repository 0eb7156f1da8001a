// Figures of duckgres alone: start-up, idle memory, growth with the data, and large catalogs.
import { setTimeout as sleep } from 'node:timers/promises';
import { startDuckgres } from '../test/support/server.mjs';
import { psql, psqlTime } from './clients.mjs';
import { median, medians, peakGrowth, residentMegabytes, timed, totalMegabytes } from './measure.mjs';
import { copyIn, emptyTable, writeRows } from './rows.mjs';

/** Long enough for the spare tenant to finish warming up. */
const SETTLE_MS = 2000;

async function withServer(config, args, work) {
  const server = await startDuckgres(config, { args });
  try {
    await sleep(SETTLE_MS);
    return await work(server);
  } finally {
    await server.stop();
  }
}

const login = (server) => timed(() => psql(server, 'SELECT 1;'));

export async function startUp({ runs }) {
  const [starts, logins] = [[], []];
  for (let round = 0; round < runs; round++) {
    const start = performance.now();
    const server = await startDuckgres();
    starts.push(performance.now() - start);
    await sleep(SETTLE_MS);
    logins.push(await login(server));
    await server.stop();
  }
  return [
    { name: 'Start to listening, making a certificate', value: median(starts), unit: 'ms', target: 1000 },
    { name: "A user's first login and query", value: median(logins), unit: 'ms', target: 300 },
  ];
}

export function idleMemory() {
  return withServer({}, [], async (server) => {
    await login(server);
    await sleep(SETTLE_MS);
    const [gateway, ...tenants] = residentMegabytes(server);
    const before = totalMegabytes(server);
    const count = 90;
    for (let k = 0; k < count; k++) await (await server.connect()).query('SELECT 1');
    return [
      { name: 'Idle gateway', value: gateway, unit: 'MB' },
      { name: 'Idle tenant', value: Math.max(...tenants), unit: 'MB' },
      { name: 'Idle connection', value: (totalMegabytes(server) - before) / count, unit: 'MB' },
    ];
  });
}

/** DuckDB's own cache is held small, so that what grows with the rows would be our buffers. */
async function costs(file, runs) {
  return withServer({ file_persistence: true, memory_limit: '256MB' }, [], async (server) => {
    const works = {
      'COPY in': async () =>
        psql(server, emptyTable('bench')).then(() => psqlTime(server, copyIn('bench', file, 'csv'))),
      'COPY out': () => psqlTime(server, 'COPY bench TO STDOUT (FORMAT csv);'),
      Read: () => psqlTime(server, 'SELECT * FROM bench;'),
    };
    const found = [];
    for (const [name, work] of Object.entries(works)) {
      const memory = await peakGrowth(server, work);
      const [time] = await medians([server], runs, work);
      found.push({ name, time, memory });
    }
    return found;
  });
}

export async function growth(postgres, { folder, rows }) {
  const small = await costs(await writeRows(postgres, folder, rows, 'csv'), 3);
  const large = await costs(await writeRows(postgres, folder, rows * 10, 'csv'), 1);
  return small.flatMap(({ name, time, memory }, k) => [
    { name: `${name}, time at ten times the rows`, value: large[k].time / time, unit: '×', target: 12 },
    { name: `${name}, memory added`, value: memory, unit: 'MB' },
    { name: `${name}, memory added at ten times the rows`, value: large[k].memory, unit: 'MB' },
  ]);
}

function thousandTables(args, runs, works) {
  return withServer({}, args, async (server) => {
    const tables = Array.from(
      { length: 1000 },
      (_, k) => `CREATE TABLE t${k} (id int PRIMARY KEY, name text, at date);`,
    );
    await psql(server, `BEGIN;\n${tables.join('\n')}\nCOMMIT;\n\\dt`);
    const figures = [];
    for (const [name, script, target] of works) {
      const [value] = await medians([server], runs, () => timed(() => psql(server, script)));
      figures.push({ name, value, unit: 'ms', target });
    }
    return figures;
  });
}

export async function largeCatalogs({ runs }) {
  const own = await thousandTables([], runs, [
    ['`\\dt` with 1,000 tables', '\\dt', 500],
    ['`\\d name` with 1,000 tables', '\\d t500', 500],
  ]);
  const lake = await thousandTables(['--lake'], runs, [
    ['Login and query with 1,000 lake tables', 'SELECT 1;', 100],
    ['`\\dt` with 1,000 lake tables', '\\dt', 1000],
  ]);
  return [...own, ...lake];
}
