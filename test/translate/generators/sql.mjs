// Generates well-typed expressions and queries over one table, from a seed.
import fc from 'fast-check';

export const TABLE = `
  CREATE TABLE sample (id int, i int, b bigint, n numeric(8,2), f float8, s text, v varchar(8), t boolean, d date, ts timestamp, a int[], j jsonb);
  INSERT INTO sample VALUES
    (1, 7, 5000000000, 12.50, 0.5, 'Hello, wörld', 'abc', true, '2024-02-29', '2024-01-31 23:59:59.5', '{1,2,3}', '{"a": 1, "b": [1, "x"]}'),
    (2, -3, -2, -0.05, -2.25, '', 'a_c', false, '1999-12-31', '2000-01-01 00:00', '{}', '[1, 2.50, null]'),
    (3, 0, 0, 0, 0, ' a b ', '%', NULL, '2021-01-03', '1969-07-20 20:17:40', '{NULL,2}', '"a"'),
    (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (5, 7, 3, 999.99, 1024, 'ABC', 'abc', true, '2024-02-29', '2024-12-30 12:00', '{7,7}', '{"a": {"b": null}}')`;

/** By type: leaves, then forms in which `<type>` stands for an operand. */
const GRAMMAR = {
  int: [
    'i|id|0|1|2|(-4)|NULL::int',
    '(<int> + <int>)|(<int> - <int>)|(<int> * <int>)|(<int> / nullif(<int>, 0))|(<int> % nullif(<int>, 0))|(<int> & <int>)|abs(<int>)|length(<text>)|strpos(<text>, <text>)|ascii(<text>)' +
      '|(<date> - <date>)|(<array>)[<int>]|cardinality(<array>)|array_length(<array>, 1)|array_position(<array>, <int>)|(<numeric>)::int|(<float>)::int|(<bool>)::int|(b % 1000)::int|CASE WHEN cardinality(a) < 2 THEN (SELECT unnest(a)) END|CASE WHEN i <> 0 THEN (SELECT sum(n / i)::int FROM unnest(a) n) END',
  ],
  numeric: [
    'n|1.5|0.25|(-2.5)|100::numeric',
    '(<numeric> + <numeric>)|(<numeric> - <int>)|(<numeric> * <numeric>)|round(<numeric> / nullif(<int>, 0), 3)|round(<numeric>, 1)|round(<numeric>)|trunc(<numeric>, 1)|ceil(<numeric>)|floor(<numeric>)|abs(<numeric>)|sign(<numeric>)' +
      '|(<numeric> % 0.7)|extract(doy FROM <date>)|extract(week FROM <date>)|extract(second FROM <timestamp>)|extract(day FROM <interval>)|extract(julian FROM <date>)',
  ],
  float: [
    'f|0.5::float8|(-1.5)::float8',
    "(<float> + <int>)|(<float> * <float>)|(<float> / nullif(<float>, 0))|round(<float>)|floor(<float>)|sqrt(abs(<float>))|(<int>)::float8|date_part('month', <date>)",
  ],
  text: [
    "s|v|''::text|'a'::text|'b c'::text|'é%'::text|NULL::text",
    '(<text> || <text>)|(<text> || <int>)|upper(<text>)|lower(<text>)|initcap(<text>)|reverse(<text>)|btrim(<text>)|ltrim(<text>, <text>)|left(<text>, <int>)|right(<text>, <int>)|substr(<text>, <int>)|substr(<text>, <int>, abs(<int>))' +
      "|replace(<text>, <text>, <text>)|translate(<text>, <text>, <text>)|lpad(<text>, <int> % 20, <text>)|split_part(<text>, <text>, 2)|concat(<text>, <bool>, <int>)|regexp_replace(<text>, '[a-c]+', '<\\&>', 'g')|substring(<text> FROM '\\w+')" +
      "|(<date>)::text|(<timestamp>)::text|(<interval>)::text|(<array>)::text|(<float>)::text|(<text>)::varchar(2)|to_char(<timestamp>, 'YYYY-MM-DD HH12 Dy IW')|to_char(<numeric>, 'FM9990.00')|array_to_string(<array>, <text>)|(<jsonb> ->> 'a')|jsonb_typeof(<jsonb>)|quote_nullable(<text>)" +
      '|(upper(<text> COLLATE "C") COLLATE "default")|(initcap(<text> COLLATE "C") COLLATE "default")|(SELECT r::text FROM (SELECT <int> AS x, <bool> AS x) r)',
  ],
  bool: [
    't|true|false|NULL::boolean',
    '(<bool> AND <bool>)|(<bool> OR <bool>)|(NOT <bool>)|(<bool> IS NOT TRUE)|(<int> < <numeric>)|(<numeric> / 0.1 >= <int>)|(<float> >= <int>)|(<text> < <text>)|(<date> <= <timestamp>)|(<interval> > <interval>)|(<int> IS DISTINCT FROM <int>)|(<int> IN (<int>, <int>))' +
      "|(<int> BETWEEN <int> AND <int>)|(<int> = ANY (<array>))|(<int> < ALL (<array>))|(<array> @> <array>)|(<array> && <array>)|(<array> = <array>)|(<text> LIKE <text>)|(<text> ILIKE 'a_c%')|(<text> ~* '^[a-h]')|(<jsonb> ? <text>)|(<jsonb> @> <jsonb>)|((<int>, <text>) < (<int>, <text>))" +
      '|(<int> IN (SELECT i FROM sample))|EXISTS (SELECT FROM sample other WHERE other.id = sample.i + 1)' +
      '|(<int> IN (SELECT id FROM sample ORDER BY id DESC OFFSET 2))|(<int> IN (SELECT DISTINCT ON (t) id FROM sample ORDER BY t, id))|(<text> COLLATE "C" ILIKE \'%Ö%\')',
  ],
  date: ["d|DATE '2020-01-31'", '(<date> + <int> % 999)|(<timestamp>)::date'],
  timestamp: [
    "ts|TIMESTAMP '2020-03-31 01:02:03'",
    "(<timestamp> + <interval>)|(<date> - <interval>)|date_trunc('week', <timestamp>)|date_trunc('hour', <timestamp>)|(<timestamp>)::timestamp(0)|(<timestamptz> AT TIME ZONE 'Europe/Oslo')",
  ],
  timestamptz: [
    "ts::timestamptz|TIMESTAMPTZ '2024-03-31 01:02:03+00'",
    "(<timestamptz> + <interval>)|(<timestamptz> - <interval>)|date_trunc('month', <timestamptz>)|(<timestamp> AT TIME ZONE 'America/New_York')|(<date>)::timestamptz",
  ],
  interval: [
    "INTERVAL '1 month'|INTERVAL '-36 hours'|INTERVAL '1 day 0.5 seconds'|INTERVAL '-2 days 12 hours'|INTERVAL '1 month -31 days'",
    '(<timestamp> - <timestamp>)|(<interval> + <interval>)|(<interval> * (<int> % 9))|(<interval> / 4)|age(<timestamp>, <timestamp>)|justify_hours(<interval>)|(- <interval>)',
  ],
  array: [
    "a|ARRAY[1, 7]|'{}'::int[]",
    'ARRAY[<int>, <int>]|(<array> || <int>)|(<array> || <array>)|array_remove(<array>, <int>)|(<array>)[<int>:<int>]' +
      "|(SELECT x FROM jsonb_to_record(jsonb_build_object('x', <array>)) AS r(x int[]))",
  ],
  jsonb: [
    "j|'{\"a\": 1}'::jsonb|'[1]'::jsonb|'[1.0]'::jsonb",
    "(<jsonb> -> 'a')|(<jsonb> #> '{b,1}')|(<jsonb> || <jsonb>)|jsonb_path_query_array(<jsonb>, '$.** ? (@ > 1 || @ starts with \"x\")')|to_jsonb(<array>)|to_jsonb(<text>)|jsonb_build_object('a', <int>, 'bb', <timestamp>)",
  ],
};

const FOR_ANY_TYPE = [
  'CASE WHEN <bool> THEN <same> ELSE <same> END',
  'coalesce(<same>, <same>)',
  'nullif(<same>, <same>)',
];

const QUERIES = [
  ...Object.keys(GRAMMAR).map((type) => `SELECT <${type}> FROM sample ORDER BY id`),
  'SELECT id FROM sample WHERE <bool> ORDER BY <text> DESC, id',
  'SELECT <int> AS k, count(*), sum(<int>), avg(<numeric>), min(<text>), bool_or(<bool>) FROM sample GROUP BY 1 ORDER BY 1 DESC',
  "SELECT array_agg(<int> ORDER BY <date> DESC, id), string_agg(<text>, ',' ORDER BY id), count(DISTINCT <text>) FILTER (WHERE <bool>) FROM sample",
  'SELECT rank() OVER (ORDER BY <numeric> DESC), sum(<int>) OVER (PARTITION BY <bool> ORDER BY id), lag(<text>) OVER (ORDER BY id) FROM sample ORDER BY id',
  'SELECT <int> FROM sample UNION SELECT <numeric> FROM sample ORDER BY 1',
  'SELECT id, x FROM sample LEFT JOIN LATERAL unnest(<array>) x ON x > <int> ORDER BY 1, 2',
  'SELECT id, array_agg(x), string_agg(<text>, x::text) FROM sample, unnest(<array>) x GROUP BY id ORDER BY id',
  'SELECT id, unnest(<array>), <text> FROM sample ORDER BY <bool>, id DESC LIMIT 7',
  'SELECT DISTINCT ON (t) t, unnest(<array>) FROM sample ORDER BY t, id',
  'SELECT unnest(<array>) AS k, count(*), max(<date>) FROM sample GROUP BY 1 ORDER BY 1',
  "SELECT * FROM (SELECT 'all' AS label, <int> AS k, count(*) FROM sample GROUP BY ROLLUP (1, 2)) s ORDER BY 1, 2, 3",
  'SELECT array_agg(id ORDER BY id) FROM (SELECT id, <interval> AS k FROM sample) s GROUP BY k ORDER BY k',
  'SELECT (WITH w AS (SELECT <int> AS x) SELECT (SELECT (SELECT x FROM w))) FROM sample ORDER BY id',
  'SELECT o.id, p.id FROM sample o JOIN (SELECT id FROM sample ORDER BY <text>, id LIMIT 2 OFFSET 1) p ON p.id = o.i - 4 OR p.id = o.id ORDER BY 1, 2',
  'SELECT count(DISTINCT <jsonb>), count(DISTINCT <interval>), percentile_cont(0.5) WITHIN GROUP (ORDER BY <float>) FROM sample',
];

const alternatives = (text) => text.split(/(?<!\|)\|(?!\|)/);

function filled(form, depth) {
  const parts = form
    .split(/<(\w+)>/)
    .map((part, index) => (index % 2 === 0 ? fc.constant(part) : expression(part, depth)));
  return fc.tuple(...parts).map((texts) => texts.join(''));
}

function expression(type, depth) {
  const [leaves, forms] = GRAMMAR[type].map(alternatives);
  const all = [...forms, ...FOR_ANY_TYPE.map((form) => form.replaceAll('<same>', `<${type}>`))];
  const leaf = fc.constantFrom(...leaves);
  return depth === 0
    ? leaf
    : fc.oneof(
        { arbitrary: leaf, weight: 1 },
        { arbitrary: fc.constantFrom(...all).chain((form) => filled(form, depth - 1)), weight: 3 },
      );
}

export const queries = (seed, numRuns) =>
  fc.sample(
    fc.constantFrom(...QUERIES).chain((form) => filled(form, 3)),
    { seed, numRuns, unbiased: true },
  );
