// npm run bench -- [--against URL] [--chart FILE] [--commits N] [--only WORK] [--rows N] [--runs N] [--scale N] [SECTION...]
// docs/performance.md gives the method.
import fs from 'node:fs';
import os from 'node:os';
import { parseArgs } from 'node:util';
import { endpoint } from '../test/support/endpoint.mjs';
import { startPostgres } from '../test/support/postgres.mjs';
import { scratchFolder } from '../test/support/process.mjs';
import { startDuckgres } from '../test/support/server.mjs';
import { chart } from './chart.mjs';
import { expressions } from './expressions.mjs';
import { growth, idleMemory, largeCatalogs, startUp } from './footprint.mjs';
import { tpcds, webLog } from './in-process.mjs';
import { afterSmallCommits, smallStatements } from './lake.mjs';
import { figuresTable, lakeTable, ratiosTable, tpchTable, versusTable } from './report.mjs';
import { tpch } from './tpch.mjs';
import { transactions } from './transactions.mjs';
import { versus } from './versus.mjs';
import { oneRowWrites } from './writes.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    against: { type: 'string' },
    chart: { type: 'string' },
    commits: { type: 'string', default: '5000' },
    only: { type: 'string', default: '' },
    rows: { type: 'string' },
    scale: { type: 'string', default: '1' },
    runs: { type: 'string', default: '7' },
  },
});

function foreignServer(address) {
  const { hostname, port, username, password, pathname } = new URL(address);
  const [user, secret, database] = [username, password, pathname.slice(1)].map(decodeURIComponent);
  const login = { host: hostname, user, password: secret, database: database || user };
  return { ...endpoint(Number(port || 5432), login), name: `${hostname}:${port || 5432}` };
}

let running = [];
async function start(starting, name) {
  const server = await starting;
  running.push(server);
  return { ...server, name };
}

// Synchronized scans would give the rows in another order, and autovacuum would run during other servers' turns.
const oracle = () => start(startPostgres({ fsync: 'on', synchronize_seqscans: 'off', autovacuum: 'off' }));

/** The timer is off, since upkeep would run during other servers' turns. */
async function lakes(config = {}) {
  const catalog = await start(startPostgres({ fsync: 'on' }));
  const lake = (keys, name) =>
    start(startDuckgres({ ...config, lake: true, ducklake: { upkeep_interval: '0', ...keys } }), name);
  return [await lake({}, 'Lake on SQLite'), await lake({ metadata_store: catalog.lakeStore }, 'Lake on PostgreSQL')];
}

const againstDuckdb = (workload) => async (options) => {
  const results = await workload(await start(startDuckgres({ allowed_paths: [options.folder] })), options);
  return ratiosTable(results, 'DuckDB', { total: 1.15, worst: 2 });
};

const againstPostgres = (file) => async (options) => {
  const rows = Number(values.rows ?? 500_000);
  const results = await expressions(await oracle(), await start(startDuckgres()), file, { ...options, rows });
  return ratiosTable(results, 'PostgreSQL', { mean: 0.4, worst: 2 });
};

const SECTIONS = {
  async versus(options) {
    const others = [
      await start(startDuckgres(), 'In memory'),
      await start(startDuckgres({ file_persistence: true }), 'File-backed'),
      ...(await lakes()),
      ...(values.against ? [foreignServer(values.against)] : []),
    ];
    const results = await versus(await oracle(), others, options);
    if (values.chart) fs.writeFileSync(values.chart, chart(results));
    return versusTable(
      results,
      others.map(({ name }) => name),
    );
  },
  async tpch(options) {
    const config = { allowed_paths: [options.folder] };
    const servers = [await start(startDuckgres(config), 'duckgres'), ...(await lakes(config))];
    return tpchTable(
      await tpch(servers, options),
      servers.map(({ name }) => name),
    );
  },
  async lake(options) {
    const servers = await lakes();
    const small = await smallStatements([await start(startDuckgres({ file_persistence: true })), ...servers], options);
    const scans = [];
    for (const server of servers) scans.push(...(await afterSmallCommits(server, options)));
    return `${lakeTable(
      small,
      servers.map(({ name }) => name),
    )}\n${figuresTable(scans)}`;
  },
  expressions: againstPostgres('expressions.tsv'),
  rarer: againstPostgres('rarer-expressions.tsv'),
  tpcds: againstDuckdb(tpcds),
  weblog: againstDuckdb(webLog),
  async transactions(options) {
    const servers = [
      { ...(await oracle()), name: 'PostgreSQL' },
      await start(startDuckgres({ file_persistence: true }), 'file-backed'),
    ];
    return figuresTable(await transactions(servers, options));
  },
  writes: async (options) => figuresTable(await oneRowWrites(await start(startDuckgres()), options)),
  footprint: async (options) => figuresTable([...(await startUp(options)), ...(await idleMemory())]),
  growth: async (options) => figuresTable(await growth(await oracle(), options)),
  catalog: async (options) => figuresTable(await largeCatalogs(options)),
};

const chosen = positionals.length > 0 ? positionals : Object.keys(SECTIONS);
const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`no section "${unknown}"; there are ${Object.keys(SECTIONS).join(', ')}`);

const memory = Math.round(os.totalmem() / 2 ** 30);
console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${memory} GiB, Node ${process.version}\n`);
for (const name of chosen) {
  const folder = scratchFolder();
  try {
    console.log(
      await SECTIONS[name]({
        folder,
        only: values.only,
        commits: Number(values.commits),
        rows: Number(values.rows ?? 1_000_000),
        runs: Number(values.runs),
        scale: Number(values.scale),
      }),
    );
  } finally {
    await Promise.all(running.map((server) => server.stop()));
    running = [];
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
