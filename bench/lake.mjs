// What the lake costs beside a file-backed private database.
import { medians, timed } from './measure.mjs';

const REPEATS = 50;
const LOOKUP_ROWS = 100_000;

const SMALL_STATEMENTS = [
  { name: 'SELECT 1', target: 1.5, query: () => ['SELECT 1'] },
  { name: 'Look up a row', target: 4, query: (n) => ['SELECT label FROM looked_up WHERE id = $1', [n]] },
  { name: 'Insert a row', target: 8, query: (n) => ["INSERT INTO inserted VALUES ($1, 'some text')", [n]] },
];

/** Gives, per statement, the median milliseconds on each server. The first is the private database. */
export async function smallStatements(servers, { runs }) {
  const clients = await Promise.all(servers.map((server) => server.connect()));
  for (const client of clients) {
    await client.query(
      `CREATE TABLE looked_up AS SELECT id, id::text AS label FROM generate_series(1, ${LOOKUP_ROWS}) id`,
    );
    await client.query('CREATE TABLE inserted (id int, label text)');
  }
  const results = [];
  for (const { name, target, query } of SMALL_STATEMENTS) {
    const repeat = async (client) => {
      for (let n = 1; n <= REPEATS; n++) await client.query(...query(n));
    };
    const times = await medians(clients, runs, async (client) => (await timed(() => repeat(client))) / REPEATS);
    results.push({ name, target, times });
  }
  await Promise.all(clients.map((client) => client.end()));
  return results;
}

/** How much longer a scan takes after many small commits than on the same rows loaded at once, before and after VACUUM. */
export async function afterSmallCommits(server, { runs, commits }) {
  const client = await server.connect();
  await client.query('CREATE TABLE trickled (id int, label text)');
  // The lake keeps one row in its catalog, and makes a file of twenty.
  for (let n = 0; n < commits; n++)
    await client.query(`INSERT INTO trickled SELECT ${n}, md5(g::text) FROM generate_series(1, ${n % 2 ? 20 : 1}) g`);
  await client.query('CREATE TABLE loaded AS SELECT * FROM trickled');
  const scan = (table) => timed(() => client.query(`SELECT sum(id), max(label) FROM ${table}`));
  const ratio = async () => {
    const [loaded, trickled] = await medians(['loaded', 'trickled'], 3 * runs, scan);
    return trickled / loaded;
  };
  const name = `${server.name}: a scan after ${commits} small commits`;
  const before = { name, value: await ratio(), unit: '×' };
  await client.query('VACUUM trickled');
  const after = { name: `${name} and upkeep`, value: await ratio(), unit: '×', target: 1.5 };
  await client.end();
  return [before, after];
}
