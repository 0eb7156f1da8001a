// TPC-H at scale factor 1 through the server, against the same DuckDB in this process.
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { EXTENSION_DIRECTORY } from '../test/support/server.mjs';
import { psql, psqlTimes } from './clients.mjs';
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

/** Gives, per query, the median milliseconds in this process and through `server`, which may read `folder`. */
export async function tpch(server, { folder, runs }) {
  const instance = await DuckDBInstance.create(':memory:', {
    extension_directory: EXTENSION_DIRECTORY,
    autoinstall_known_extensions: 'false',
  });
  const duckdb = await instance.connect();
  const column = async (sql) => (await duckdb.runAndReadAll(sql)).getColumns()[0];
  await duckdb.run('LOAD tpch; CALL dbgen(sf = 1)');
  for (const table of await column('SHOW TABLES')) {
    const file = path.join(folder, `${table}.parquet`);
    // Both sides load the same way, so that their storage is alike.
    const load = `CREATE OR REPLACE TABLE ${table} AS FROM '${file}';`;
    await duckdb.run(`COPY ${table} TO '${file}'; ${load}`);
    await psql(server, load);
  }

  const results = [];
  for (const [k, query] of (await column('SELECT query FROM tpch_queries() ORDER BY query_nr')).entries()) {
    await checkAnswer(duckdb, server, query, k + 1);
    const [native, served] = [[], []];
    for (let round = 0; round < 2 * runs + 1; round++) {
      // The second of two runs counts: the first warms the connection.
      await duckdb.run(query);
      native.push(await timed(() => duckdb.run(query)));
      served.push((await psqlTimes(server, query + query))[1]);
    }
    results.push({ name: `Q${k + 1}`, times: [median(native), median(served)] });
  }
  instance.closeSync();
  return results;
}
