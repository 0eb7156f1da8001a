// Statements that write one row, each as a transaction of its own and inside a block.
import { pgbench, psql } from './clients.mjs';
import { medians } from './measure.mjs';

const TABLES = `
  DROP TABLE IF EXISTS bench_child, bench_plain, bench_parent;
  CREATE TABLE bench_parent (id bigint PRIMARY KEY, n int);
  CREATE TABLE bench_plain (id bigint PRIMARY KEY, n int);
  CREATE TABLE bench_child (id bigint PRIMARY KEY, parent bigint REFERENCES bench_parent);
  INSERT INTO bench_parent SELECT g, g FROM generate_series(1, 10000) g;`;

const KEYS = '\\set old random(1, 10000)\n\\set new random(10001, 1000000000000)\n';
const UPSERT = 'ON CONFLICT (id) DO UPDATE SET n = bench_parent.n + excluded.n';

/** The first is what the others are compared with. */
const WRITES = [
  ['INSERT', 'INSERT INTO bench_plain VALUES (:new, :old)'],
  ['INSERT with a foreign key', 'INSERT INTO bench_child VALUES (:new, :old)', 2],
  ['ON CONFLICT DO NOTHING', 'INSERT INTO bench_parent VALUES (:new, 1) ON CONFLICT DO NOTHING', 2],
  ['ON CONFLICT DO UPDATE', `INSERT INTO bench_parent VALUES (:old, 1) ${UPSERT}`, 2],
  ['UPDATE by key', 'UPDATE bench_parent SET n = n + 1 WHERE id = :old'],
];

export async function oneRowWrites(server, { runs }) {
  const figures = [];
  for (const [place, before, after] of [
    ['alone', '', ''],
    ['in a block', 'BEGIN;\n', 'COMMIT;\n'],
  ]) {
    const times = await medians(WRITES, runs, async ([, sql]) => {
      await psql(server, TABLES);
      return pgbench(server, `${KEYS}${before}${sql};\n${after}`, [
        '-M',
        'prepared',
        '-t',
        '300',
        '--random-seed',
        '1',
      ]);
    });
    for (const [index, [name, , target]] of WRITES.entries())
      figures.push(
        index === 0
          ? { name: `${name}, ${place}`, value: times[0], unit: 'ms' }
          : { name: `${name}, ${place}`, value: times[index] / times[0], unit: '×', target },
      );
  }
  return figures;
}
