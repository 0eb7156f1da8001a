import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { fuzzRuns } from '../support/fuzz.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB } from '../support/postgres.mjs';
import { besidePostgres } from './comparison.mjs';

const ROWS = 150;

/** Numbers of every length up to the type's, and those at which a quotient's scale, or a rounding, changes. */
function numbers(whole, scale) {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{0,${most}}$`), { size: 'max' });
  const edges = [
    '0',
    '1',
    '2',
    '3',
    '4',
    '8',
    '10',
    '9999',
    '10000',
    '10001',
    '99999999',
    '100000000',
    '9'.repeat(whole),
  ];
  const wholes = fc.oneof(
    digits(Math.min(3, whole)),
    digits(whole),
    fc.constantFrom(...edges.filter(({ length }) => length <= whole)),
  );
  const decimals = fc.oneof(digits(scale), fc.constantFrom('', '5', '25', '05', '005', '0001', '9'.repeat(scale)));
  return fc
    .tuple(fc.constantFrom('', '', '-'), wholes, decimals)
    .map(([sign, before, after]) =>
      `${sign}${before || 0}.${after.slice(0, scale)}`.replace(/\.?0*$/, '').replace(/^(-?)$/, '0'),
    );
}

const COLUMNS = {
  a: ['numeric(12,2)', numbers(10, 2)],
  b: ['numeric(8,3)', numbers(5, 3)],
  wide: ['numeric(30,10)', numbers(16, 10)],
  bare: ['numeric', numbers(9, 9)],
  i: ['int', numbers(5, 0)],
  big: ['bigint', numbers(18, 0)],
  f: [
    'float8',
    fc.oneof(
      numbers(12, 6),
      fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((float) => (Math.abs(float) < 1e-20 ? 0.1 : float)),
    ),
  ],
  t: [
    'text',
    fc.oneof(numbers(25, 12), fc.constantFrom('1.50', '-0.00', ' 7 ', '+.5', '007.10', '1e-12', '-2.5E3', '12.')),
  ],
};

const QUOTIENTS = ['a', 'b', 'wide', 'bare', 'i', 'big'].flatMap((top) =>
  ['nullif(b, 0)', 'nullif(a, 0)', 'nullif(bare, 0)', '7.0', '100.0', '0.08'].map((bottom) => `${top} / ${bottom}`),
);
const COMPOUNDS = [
  'a / 3 * 3',
  'a / 7 - b / 7',
  '100 * (a / nullif(b, 0))',
  '(a / 3) / nullif(b / 7, 0)',
  'a * i * (1 - b / 100)',
  '-(a / 8) + abs(b / 3)',
  'a / 100 / 4',
  'bare * bare',
  'wide * wide',
  'coalesce(a, 0)',
  'coalesce(a, 0) * 2',
  'coalesce(a, b) / 3',
  'greatest(a, 0)',
  'least(a / 3, b)',
  'greatest(a / nullif(b, 0), 1)',
  'coalesce(a / nullif(b, 0), i / 7.0, 0)',
  'CASE WHEN i > 100 THEN a / 7 WHEN b > 0 THEN i / b END',
  'power(b, 2)',
  'nullif(a / 4, 0)',
  'CASE WHEN i > 100 THEN a ELSE b END',
  'CASE WHEN b = 0 THEN 0 ELSE a / b END',
  'f::numeric',
  't::numeric',
];
const FUNCTIONS = [
  ...['b', 'a', 'bare', 'b / 7'].flatMap((x) => [
    `sqrt(abs(${x}))`,
    `ln(nullif(abs(${x}), 0))`,
    `log(nullif(abs(${x}), 0))`,
  ]),
  'exp(b % 40)',
  'exp(b % 300 / 7)',
  'exp(a % 50 / 1e4)',
  'power(a, 3)',
  'power(bare, 2)',
  'power(b / 7, i % 6 + 6)',
  'power(1.05, i % 400)',
  'power(1 + b % 30 / 1200, i % 400)',
  'power(nullif(abs(a), 0), b % 3)',
  'power(1 + abs(b) / 7, 1 / 3.0)',
  'power(b, 2)',
  'power(nullif(b, 0), -3)',
  'power(abs(b), 1.5)',
  'power(1 + abs(b) / 1e6, i % 1000)',
  'log(2 + abs(b), 1 + abs(a))',
  'ln(1 + abs(a)) + sqrt(abs(b)) + power(b, 2)',
];
/** Each of these goes through many queries, so a plain run takes every third. */
const SOME = ['a / nullif(b, 0)', 'big / 7.0', 'bare / nullif(a, 0)', 'i / 100.0', ...COMPOUNDS].filter(
  (_, index) => process.env.CI === 'true' || index % 3 === 0,
);

describeNeeding({ 'PostgreSQL 15': INITDB }, 'numerics, digit for digit', () => {
  const { clients } = besidePostgres();
  beforeAll(async () => {
    const columns = Object.entries(COLUMNS);
    const row = fc.tuple(...columns.map(([, [, values]]) => fc.option(values, { freq: 12 })));
    const rows = fc
      .sample(row, fuzzRuns(ROWS))
      .map((values, id) => `(${id}, ${values.map((value) => (value === null ? 'NULL' : `'${value}'`))})`);
    for (const client of clients)
      await client.query(
        `CREATE TABLE n (id int, ${columns.map(([name, [type]]) => `${name} ${type}`)}); INSERT INTO n VALUES ${rows}`,
      );
  });

  async function compare(queries) {
    const found = [];
    for (const text of queries) {
      const [want, got] = await Promise.all(
        clients.map((client) =>
          client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } }).then(
            (results) => [results].flat().flatMap(({ rows }) => rows),
            ({ code, message }) => [[`error ${code} ${message}`]],
          ),
        ),
      );
      const at = want.findIndex((row, index) => String(row) !== String(got[index]));
      if (at >= 0 || want.length !== got.length || /^error/.test(want[0]))
        found.push(`${text}: ${got.at(at)}, not ${want.at(at)}`);
    }
    expect(found).toEqual([]);
  }
  const eachRow = (lists) => compare(lists.map((list) => `SELECT ${list} FROM n ORDER BY id`));

  test('values', () => eachRow([...QUOTIENTS, ...COMPOUNDS, ...FUNCTIONS]));

  test('roundings and casts', () =>
    eachRow([
      ...[...SOME, ...FUNCTIONS.slice(-7), 'wide', 'bare', 'a'].map(
        (x) =>
          `round(${x}, 2), trunc(${x}, 1), floor(${x}), ceil(${x}), (${x})::numeric(38,4), (${x})::float8, round(${x}, -2), trunc(${x}, -1)`,
      ),
      '(a / 4)::bigint, (b / 6)::int, wide::bigint, div(a, nullif(b, 0)), (a / 3) % 7, sign(a / 3), scale(a / 3), trim_scale(a / 4)',
      't::numeric(38,6), (a::text)::numeric(12,2), (b::text)::numeric(7,1), width_bucket(b / 10, -5, 2.5, 75), width_bucket(a, 100, 0, 7)',
    ]));

  test('comparisons', () =>
    eachRow([
      ...SOME.map(
        (x) => `${x} > 1, ${x} = 0, ${x} <= a, ${x} <> round(${x}, 3), ${x} = trunc(${x}), ${x} IN (0, 1, 0.25)`,
      ),
      "a <@ numrange(2, 10), numrange(-0.5, 9999, '(]') @> a / 3, bare <@ '[1e-3,1e40)'::numrange, b <@ '(0,Infinity)'::numrange",
      'a < (SELECT avg(a) FROM n), b >= (SELECT max(b) / 3 * 3 FROM n), a / 3 > (SELECT avg(b) FROM n), a / 1.0 IN (SELECT b * 3 / 3 FROM n)',
    ]));

  test('aggregates', () =>
    compare([
      // A column with no declared scale drops trailing zeros, so its sums show fewer.
      ...[
        ...SOME.filter((x) => x !== 'bare * bare'),
        'a',
        'wide',
        'round(bare * bare, 18)',
        'round(bare, 9)',
        'i',
        'big',
      ].map(
        (
          x,
        ) => `SELECT sum(${x}), avg(${x}), trim_scale(min(${x})), trim_scale(max(${x})), count(DISTINCT ${x}), variance(${x}), stddev_pop(${x})
          FROM n WHERE id % 5 > 0 OR a > 0 GROUP BY id % 20 ORDER BY id % 20`,
      ),
      'SELECT sum(ln(1 + abs(a))), avg(sqrt(abs(b))), stddev(a / 7), sum(t::numeric * big * big / 7), sum(a / 3 * (b / 7) * (i / 9.0) * (a / 11)) FROM n',
      'SELECT id % 40, stddev(i) > 20000, round(stddev(a), 2), round(variance(b), 1), var_pop(i % 3) = 0, floor(stddev_pop(big)) FROM n GROUP BY 1 ORDER BY 1',
      `SELECT k, sum(t::numeric), avg(t::numeric), stddev(t::numeric), sum(DISTINCT t::numeric), sum('NaN'::numeric)
        FROM (VALUES (1, 'NaN'), (1, '2'), (2, 'inf'), (2, '1.5'), (3, 'inf'), (3, '-inf'), (4, '-inf'), (5, '1e90'), (5, '1e-90')) v(k, t) GROUP BY 1 ORDER BY 1`,
      'SELECT sum(a / b) FILTER (WHERE b <> 0), avg(ln(a)) FILTER (WHERE a > 0), stddev(i / b) FILTER (WHERE b > 1), variance(wide), stddev(big) FROM n',
      'SELECT stddev(a) > 1, round(variance(i), 1), avg(a) = 0 FROM n GROUP BY id ORDER BY id',
      'SELECT max(a / 7), min(t::numeric), sum(DISTINCT round(b / 3) / 3), avg(DISTINCT i % 5), var_pop(DISTINCT i % 9) FROM n',
      'SELECT avg(a) OVER w, sum(b / 3) OVER w, round(avg(a) OVER w, 2), lag(a / 7) OVER w, lead(a / 3, 1, 0) OVER w FROM n WINDOW w AS (ORDER BY id ROWS 3 PRECEDING) ORDER BY id',
      'SELECT round(b / 3, 1), count(*), sum(b / 3), b / 3 > 1 FROM n GROUP BY b / 3 ORDER BY b / 3',
    ]));

  test('remainders, and wide numerics beside narrow ones', () =>
    compare([
      ...[
        'round(wide) % nullif(b, 0), round(big, 15) % nullif(a, 0), (big::numeric(38,0)) % 0.07, bare % 7 = 0, power(a - b, 2)',
        'a::float4, b::float4, (a + b)::float4, wide::float4, (a / 7)::float4',
        'trim_scale(b) * b, trim_scale(b) + 0.5, round(b) * CASE WHEN i > 9 THEN 0.07 ELSE 100 END',
        'b::numeric(38,0) IN (SELECT b FROM n WHERE b > 0), b < ALL (SELECT b::numeric(38,0) FROM n WHERE b > 1)',
        ...['1.5 PRECEDING AND 0.4 PRECEDING', '0.5 FOLLOWING AND 5 / 3.0 FOLLOWING'].map(
          (frame) => `count(*) OVER (ORDER BY b::numeric(38,0) RANGE BETWEEN ${frame})`,
        ),
      ].map((list) => `SELECT ${list} FROM n ORDER BY id`),
      'SELECT sum(CASE WHEN id < 2 THEN 0.5 ELSE 0 END) FROM n',
      'SELECT id, sum(a / b) OVER (ORDER BY id), avg(i / b) OVER (PARTITION BY id % 7) FROM n WHERE b <> 0 ORDER BY id',
    ]));

  test('zeros in arrays, rows, JSON and shifted values', () =>
    compare(
      ['a / 4', 'a / nullif(b, 0)', 'coalesce(a, 0)', 't::numeric'].flatMap((x) => [
        `SELECT ARRAY[${x}, 1, 2.50], (ARRAY[b, ${x}])[2], ROW(id, ${x}), to_json(ARRAY[ROW(${x})]), lag(${x}, 1, 0.0) OVER w, lead(a, 1, 0) OVER w
          FROM n WINDOW w AS (ORDER BY id) ORDER BY id`,
        `SELECT list, list[2], list[1:2]::text, array_to_string(list, ' '), json FROM (
          SELECT id % 9 AS k, array_agg(${x} ORDER BY id) AS list, jsonb_agg(${x} ORDER BY id) AS json FROM n GROUP BY 1) AS s ORDER BY k`,
        `SELECT s, row_to_json(s), ARRAY(SELECT ${x} FROM n WHERE id < 5 ORDER BY id) FROM (SELECT id, ${x} AS x FROM n) AS s ORDER BY id`,
        `SELECT ARRAY[${x}], id FROM n GROUP BY 1, 2 ORDER BY id`,
      ]),
    ));

  test('an error within a sum of quotients', async () => {
    const sum = (from) => `SELECT sum(100 / (id - 7) / 7.0) FROM n WHERE id >= ${from}`;
    await compare([sum(8)]);
    for (const client of clients) await expect(client.query(sum(0))).rejects.toMatchObject({ code: '22012' });
  });

  test('percentiles', () =>
    compare(
      ['i', 'i % 3', 'a', 'b', 'big', 'bare', 'f'].flatMap((x) =>
        [1, 7, 40].map((groups) => {
          const calls = [0, 0.07, 0.1, 0.25, 0.5, 0.7, 0.9, 0.95, 0.999, 1].flatMap((fraction) =>
            ['cont', 'disc'].map((kind) => `percentile_${kind}(${fraction}) WITHIN GROUP (ORDER BY ${x})`),
          );
          return `SELECT ${calls} FROM n GROUP BY id % ${groups} ORDER BY id % ${groups}`;
        }),
      ),
    ));

  test('filters', () =>
    compare(
      [
        'CASE WHEN b = 0 THEN NULL WHEN i > 9 THEN 1 ELSE a / b END BETWEEN 2.0 / 3.0 AND 3.0 / 2.0',
        'NOT coalesce(a / nullif(b, 0), i / 7.0, 0) > 1',
        'greatest(a / 7, b / 3) <= 0',
        'a > 1.2 * (SELECT avg(a) FROM n AS peer WHERE peer.id % 9 = n.id % 9)',
        'b / 3 > (SELECT avg(b) FROM n WHERE id < 0) / 2 OR b <= -(SELECT avg(b) FROM n) / 3',
      ].map((test) => `SELECT id FROM n WHERE ${test} ORDER BY id`),
    ));

  test('a choice among quotients, carried out of a subquery', () =>
    compare([
      `SELECT x, x * 2, round(x, 2), x > 1, y FROM n AS m LEFT JOIN (
        SELECT id, CASE WHEN b = 0 THEN NULL WHEN i / b > 1 THEN 1.50 ELSE a / b END AS x, greatest(a / 7, b / 3) AS y FROM n WHERE id % 3 > 0
      ) AS s USING (id) ORDER BY id`,
      'SELECT x, count(*) FROM (SELECT CASE WHEN b > 0 THEN i / b ELSE 0 END AS x FROM n) AS s WHERE x <> 0 GROUP BY x HAVING x > 1 ORDER BY x LIMIT 20',
      ...['1', 'ROLLUP (1)'].map(
        (keys) => `SELECT CASE WHEN b > 0 THEN i / b END, count(*) FROM n WHERE i <> 0 GROUP BY ${keys} ORDER BY 1, 2`,
      ),
      'SELECT DISTINCT coalesce(i / nullif(b, 0), 0) FROM n WHERE i <> 0 ORDER BY 1 LIMIT 50',
      'SELECT id % 9, coalesce(avg(a) FILTER (WHERE i > 99), 0), greatest(avg(b), 1) FROM n GROUP BY 1 ORDER BY 1',
    ]));

  test('order, and the way through subqueries, unions, views and tables', () =>
    compare(
      SOME.flatMap((x, index) => [
        `SELECT id, ${x} FROM n ORDER BY 2 DESC, 1 LIMIT 100`,
        `SELECT x, round(x * 1.5, 2), rank() OVER (ORDER BY x) FROM (SELECT id, ${x} AS x FROM n UNION ALL SELECT -1, 2.50) AS s ORDER BY id`,
        `CREATE VIEW v${index} AS SELECT id, ${x} AS x FROM n; SELECT x, x * 3 FROM v${index} ORDER BY id`,
        `CREATE TABLE m${index} AS SELECT id, ${x} AS x FROM n WHERE abs(${x}) BETWEEN 1e-3 AND 1e5 AND min_scale(${x}) < 33;
          SELECT trim_scale(x), trim_scale(x * x), x > 1 FROM m${index} ORDER BY id`,
      ]),
    ));
});
