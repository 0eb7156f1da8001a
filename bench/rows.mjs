import path from 'node:path';
import { psql } from './clients.mjs';

export const COLUMNS = '(id bigint, n int, price numeric(12,2), day date, at timestamp, label text, hash text)';

export const emptyTable = (name) => `DROP TABLE IF EXISTS ${name};\nCREATE TABLE ${name} ${COLUMNS};\n`;

export const copyIn = (table, file, format) => `\\copy ${table} FROM '${file}' (FORMAT ${format})\n`;

/** Has PostgreSQL write `count` rows to a file. */
export async function writeRows(postgres, folder, count, format) {
  const file = path.join(folder, `${count}.${format}`);
  const query = `SELECT g, g % 1000, (g * 7919 % 10000000 / 100.0)::numeric(12,2), DATE '2020-01-01' + (g % 1500)::int,
    TIMESTAMP '2020-01-01' + g * INTERVAL '1.25 s', 'label ' || g % 5000, md5(g::text)
    FROM generate_series(1, ${count}::bigint) g`;
  await psql(postgres, `COPY (${query}) TO STDOUT (FORMAT ${format}) \\g '${file}'`);
  return file;
}
