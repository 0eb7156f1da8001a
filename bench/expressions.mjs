// Analysts' everyday expressions over one table, against PostgreSQL.
import { isDeepStrictEqual } from 'node:util';
import { medians, timed } from './measure.mjs';
import { namedStatements, tableSql, textRows } from './statements.mjs';

const MADE = `SELECT count(*), md5(string_agg(made::text, ',' ORDER BY made::text)) FROM made`;

async function answer(client, sql) {
  await client.query('DROP TABLE IF EXISTS made');
  const rows = await textRows(client, sql);
  return sql.startsWith('CREATE') ? textRows(client, MADE) : rows;
}

/** Gives, per statement, the median milliseconds of PostgreSQL and of `server`, and whether their answers differ by a digit. */
export async function expressions(postgres, server, file, { rows, runs, only }) {
  const clients = await Promise.all([postgres.connect(), server.connect()]);
  for (const client of clients) {
    await client.query(tableSql('sale.sql', rows));
    await client.query('VACUUM ANALYZE sale');
  }
  const results = [];
  for (const { name, sql } of namedStatements(file).filter((one) => one.name.includes(only))) {
    const differs = !isDeepStrictEqual(await answer(clients[0], sql), await answer(clients[1], sql));
    const times = await medians(clients, runs, async (client) => {
      await client.query('DROP TABLE IF EXISTS made');
      return timed(() => textRows(client, sql));
    });
    results.push({ name, times, fault: differs ? 'another answer' : undefined });
  }
  await Promise.all(clients.map((client) => client.end()));
  return results;
}
