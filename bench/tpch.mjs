// TPC-H through the server, against the same DuckDB in this process.
import { psql, psqlTimes } from './clients.mjs';
import { withSameTables } from './in-process.mjs';
import { median, timed } from './measure.mjs';

function sameCell(want, got) {
  // Averages and quotients are doubles in DuckDB, and numeric in PostgreSQL.
  if (typeof want === 'number') return Math.abs(want - Number(got)) <= 1e-9 * Math.abs(want);
  return String(want ?? '') === got;
}

async function checkAnswer(duckdb, server, query, number) {
  const want = (await duckdb.runAndReadAll(query)).getRows();
  const got = (await psql(server, `\\pset fieldsep '\\t'\n${query}`))
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
  const agree = want.length === got.length && want.every((row, r) => row.every((cell, c) => sameCell(cell, got[r][c])));
  if (!agree) throw new Error(`TPC-H Q${number}: duckgres disagrees with DuckDB`);
}

/** Gives, per query, the median milliseconds in this process and through each of `servers`, which may read `folder`. */
export async function tpch(servers, { folder, runs, scale }) {
  const { duckdb, column, close } = await withSameTables(servers, folder, `LOAD tpch; CALL dbgen(sf = ${scale})`);

  const results = [];
  for (const [k, query] of (await column('SELECT query FROM tpch_queries() ORDER BY query_nr')).entries()) {
    for (const server of servers) await checkAnswer(duckdb, server, query, k + 1);
    const [native, served] = [[], servers.map(() => [])];
    for (let round = 0; round < 2 * runs + 1; round++) {
      // The second of two runs counts: the first warms the connection.
      await duckdb.run(query);
      native.push(await timed(() => duckdb.run(query)));
      for (const [at, server] of servers.entries()) served[at].push((await psqlTimes(server, query + query))[1]);
    }
    results.push({ name: `Q${k + 1}`, times: [median(native), ...served.map(median)] });
  }
  close();
  return results;
}
