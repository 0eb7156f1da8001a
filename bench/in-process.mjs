// The same queries through the server, and on the same DuckDB in this process.
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { EXTENSION_DIRECTORY } from '../test/support/server.mjs';
import { psql } from './clients.mjs';
import { medians, timed } from './measure.mjs';
import { namedStatements, tableSql, textRows } from './statements.mjs';

/** Opens DuckDB, has `generate` make tables in it, and gives the same tables to one or several `servers`, which may read `folder`. */
export async function withSameTables(servers, folder, generate) {
  const instance = await DuckDBInstance.create(':memory:', {
    extension_directory: EXTENSION_DIRECTORY,
    autoinstall_known_extensions: 'false',
  });
  const duckdb = await instance.connect();
  const column = async (sql) => (await duckdb.runAndReadAll(sql)).getColumns()[0];
  await duckdb.run(generate);
  for (const table of await column('SHOW TABLES')) {
    const file = path.join(folder, `${table}.parquet`);
    // Both sides load the same way, so that their storage is alike.
    const load = `CREATE OR REPLACE TABLE ${table} AS FROM '${file}';`;
    await duckdb.run(`COPY ${table} TO '${file}'; ${load}`);
    for (const server of [servers].flat()) await psql(server, load);
  }
  return { duckdb, column, close: () => instance.closeSync() };
}

function sameCell(want, got) {
  if (want === null || got === null) return want === got;
  if (typeof want === 'boolean') return got === (want ? 't' : 'f');
  // Averages and quotients are doubles in DuckDB, and numeric in PostgreSQL.
  if (typeof want === 'number') return Math.abs(want - Number(got)) <= 1e-9 * Math.abs(want);
  const withoutZeros = (text) => (/^-?\d+\.\d+$/.test(text) ? text.replace(/\.?0+$/, '') : text);
  return withoutZeros(String(want)) === withoutZeros(got);
}

/** In any order, since a query may leave that of equal rows open. */
function sameRows(want, got) {
  const unmatched = [...got];
  const isThere = (row) => {
    const at = unmatched.findIndex((other) => row.every((cell, place) => sameCell(cell, other[place])));
    return at >= 0 && unmatched.splice(at, 1).length === 1;
  };
  return want.length === got.length && want.every(isThere);
}

/** Gives, per query, the median milliseconds in this process and through `server`, and what is wrong with the answer. */
async function compare({ duckdb, close }, server, queries, { runs, only }) {
  // These make DuckDB read a query as PostgreSQL does.
  await duckdb.run("SET integer_division = true; SET default_null_order = 'postgres'; SET TimeZone = 'UTC'");
  const client = await server.connect();
  const results = [];
  for (const { name, sql } of queries.filter((query) => query.name.includes(only))) {
    const sides = [
      async () => (await duckdb.runAndReadAll(sql)).getRows(),
      () => textRows(client, sql).catch((error) => error),
    ];
    const answers = [];
    const times = await medians(sides, runs, (side) =>
      timed(async () => {
        answers[sides.indexOf(side)] = await side();
      }),
    );
    const [want, got] = answers;
    results.push({
      name,
      times,
      fault: got instanceof Error ? got.message : sameRows(want, got) ? undefined : 'another answer',
    });
  }
  await client.end();
  close();
  return results;
}

export async function tpcds(server, options) {
  const local = await withSameTables(server, options.folder, `LOAD tpcds; CALL dsdgen(sf = ${options.scale})`);
  const texts = await local.column('SELECT query FROM tpcds_queries() ORDER BY query_nr');
  return compare(
    local,
    server,
    texts.map((sql, index) => ({ name: `Q${index + 1}`, sql })),
    options,
  );
}

const HITS_AT_SCALE_1 = 5_000_000;

export async function webLog(server, options) {
  const table = tableSql('web-log.sql', Math.round(HITS_AT_SCALE_1 * options.scale));
  const local = await withSameTables(server, options.folder, `SET TimeZone = 'UTC'; ${table}`);
  return compare(local, server, namedStatements('web-log.tsv'), options);
}
