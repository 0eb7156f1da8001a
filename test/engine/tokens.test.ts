import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tokensOf } from '../../src/engine/syntax/tokens.js';
import { fuzzRuns } from '../support/fuzz.mjs';

const soup = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 4 }).map((parts) => parts.join(''));
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));

const inside = soup(
  'a',
  'é',
  '/',
  '.',
  "''",
  '""',
  "\\'",
  '\\\\',
  '\\x2f',
  '\\57',
  '\\n',
  '$',
  '$$',
  '--',
  '/*',
  '*/',
  '\n',
);
const gap = soup(' ', '\t', '\f', '\n', '\r', '\u00a0', "/* ' */", '/* /* " */ $$ */', "-- '\n");
const quoted = (open, close = open) => joined(open, inside, close);
const string = fc.oneof(
  quoted("'"),
  quoted("E'", "'"),
  quoted('$$'),
  quoted('$é1$'),
  joined(fc.oneof(quoted("'"), quoted("e'", "'")), gap, quoted("'")),
);
const part = fc.oneof(quoted('"'), fc.constantFrom('t', 'e', 't$$', 'é'));
const table = fc.oneof(string, part, joined(part, gap, '.', gap, part));
const item = fc.oneof(string, fc.constantFrom('1', '1e5', '1.', '$1', 'a$b$', "x'1'", '1 +/**/ 2'));
const query = joined('SELECT ', gap, item, gap, ',', gap, item, gap, ' FROM', gap, table, gap, '  ');

test("the guard reads a table's name as DuckDB does, or says that it cannot", async () => {
  const connection = await (await DuckDBInstance.create()).connect();
  const runs = fuzzRuns(1500);
  let compared = 0;
  await fc.assert(
    fc.asyncProperty(query, async (sql) => {
      const [[tree]] = (await connection.runAndReadAll('SELECT json_serialize_sql($1::text)', [sql])).getRows();
      const from = JSON.parse(tree).statements?.[0].node.from_table;
      const tokens = tokensOf(sql);
      if (from?.type !== 'BASE_TABLE' || tokens.some(({ kind }) => kind === 'unclear')) return;
      const name = [from.catalog_name, from.schema_name, from.table_name].filter(Boolean).join('.');
      compared++;
      // Where DuckDB is misled, it turns a wide space within quotes into a plain one.
      expect(tokens.map(({ value }) => value.replaceAll('\u00a0', ' '))).toContain(name.replaceAll('\u00a0', ' '));
    }),
    runs,
  );
  connection.closeSync();
  expect(compared).toBeGreaterThan(runs.numRuns / 10);
});
