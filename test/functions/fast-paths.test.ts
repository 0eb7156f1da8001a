import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';
import { differences, samples } from './comparison.mjs';

const moment = (from, to) =>
  fc
    .tuple(fc.date({ min: new Date(from), max: new Date(to), noInvalidDate: true }), fc.constantFrom('', '5', '123'))
    .map(([date, micros]) => date.toISOString().replace('T', ' ').replace('Z', micros));
const MONTH_ENDS = ['2020-01-31 10:00', '2020-02-29', '2021-03-01', '2021-01-03 12:00', '2024-12-30 23:59:59.999999'];
/** Around Chicago's changes of clock. */
const CLOCK_CHANGES = [
  '2021-02-14 02:30',
  '2021-03-13 02:30',
  '2021-03-14 02:30',
  '2021-11-06 01:30',
  '2021-11-07 01:30',
];
const MOMENTS = samples(moment('1920-01-01', '2036-01-01'), 60, [...MONTH_ENDS, ...CLOCK_CHANGES]);
const DISTANT = samples(moment('0001-01-01', '9999-12-31'), 30, ['0044-03-15 10:00 BC', '12345-01-01']);
const { document } = fc.letrec((tie) => ({
  document: fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.constantFrom(
      ...String.raw`1 1.0 1.50 -0 -0.0 -0.5 15 1e2 1e-7 1e30 true null "a" "b" "1.50" "[x" "a,b" ":" "a\": 2.0" "é\n" "\u001f\/" ""`.split(
        /(?<!:) /,
      ),
    ),
    fc.array(tie('document'), { maxLength: 3 }).map((items) => `[${items.join(' ,')}]`),
    {
      weight: 3,
      arbitrary: fc
        .array(fc.tuple(fc.constantFrom('a', 'a', 'b', 'b', 'ba', '0', 'é', '*'), tie('document')), { maxLength: 4 })
        .map((members) => `{${members.map(([key, value]) => `"${key}":${value}`)} }`),
    },
  ),
}));
const ZONES = ['UTC', 'America/Chicago'];

describeNeeding({ 'PostgreSQL 15': INITDB }, "what is compiled to DuckDB's own operations", () => {
  let servers;
  let clients;
  beforeAll(async () => {
    servers = await Promise.all([startPostgres(), startDuckgres()]);
    clients = await Promise.all(servers.map((server) => server.connect()));
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));
  const onBoth = (sql) => Promise.all(clients.map((client) => client.query(sql)));
  afterEach(() => onBoth('RESET ALL'));
  const compare = async (type, values, expressions) =>
    expect.soft((await differences(clients, type, values, expressions)).slice(0, 20)).toEqual([]);

  test.each(ZONES)('moments in %s', async (zone) => {
    await onBoth(`SET TimeZone = '${zone}'`);
    const casts = ['v::date', 'v::timestamp', 'v::timestamptz', 'v::timestamptz(1)', "v AT TIME ZONE 'UTC'"];
    const shifts = ['1 month', '1 day', '36 hours', '-1 year 3 days 00:00:01.5'].flatMap((span) => [
      `v + interval '${span}'`,
      `v - interval '${span}'`,
    ]);
    const cut = ['hour', 'day', 'week', 'month', 'quarter', 'year'].map((unit) => `date_trunc('${unit}', v)`);
    const fields = ['second', 'hour', 'dow', 'doy', 'week', 'year', 'epoch'].map((unit) => `extract(${unit} FROM v)`);
    const values = zone === 'UTC' ? [...MOMENTS, ...DISTANT] : MOMENTS;
    for (const type of ['timestamp', 'timestamptz']) {
      await compare(type, values, [...casts, ...shifts, ...cut, ...fields, 'age(v, w)']);
      await compare(type, ['infinity', '-infinity'], [...casts, ...shifts, ...cut, 'extract(hour FROM v)']);
    }
    await compare(
      'text',
      [...values, '2021-03-14'],
      ['v::timestamptz', '(v::timestamptz - w::timestamptz)::text', 'age(v::date, w::date)::text'],
    );
    await compare('date', [...values, 'infinity'], ['v::timestamptz', ...cut]);
  });

  test.each(ZONES)('to_char of moments in %s', async (zone) => {
    await onBoth(`SET TimeZone = '${zone}'`);
    const keys =
      `YYYY YYY YY Y IYYY IYY IY I MM DD DDD D ID IW WW W Q HH HH12 HH24 MI SS MS US FF1 FF3 FF5 FF6 DDth HH24TH
      Month MONTH month Mon MON mon Day DAY day Dy DY dy AM pm A.M. RM rm yyyy dd`.split(/\s+/);
    const field = fc.tuple(fc.constantFrom('', 'FM'), fc.constantFrom(...keys), fc.constantFrom(' ', '-', '%', '"T"'));
    const generated = samples(
      fc.array(field, { minLength: 1, maxLength: 6 }).map((fields) => fields.flat().join('')),
      15,
    );
    const templates = [keys.join(' '), keys.map((key) => `FM${key}`).join(' '), ...generated, 'YYYY OF', ''];
    const calls = templates.map((template) => `to_char(v, '${template}')`);
    await compare('timestamptz', [...MOMENTS, 'infinity'], calls);
    if (zone === 'UTC') await compare('timestamp', DISTANT, calls);
  });

  test.each(ZONES)('to_date and to_timestamp in %s', async (zone) => {
    await onBoth(`SET TimeZone = '${zone}'`);
    const templates = ['YYYY-MM-DD', 'YYYY-MM-DD HH24:MI:SS', 'YYYYMMDD', 'FMMM/FMDD/YYYY FMHH12:MI AM', 'DD MON YYYY'];
    for (const template of [...templates, 'FMMonth DD, YYYY', 'YYYY-MM-DD"T"HH24:MI:SS.US', 'YYYY.MM']) {
      const printed = await clients[0].query('SELECT to_char(m, $1) AS text FROM unnest($2::timestamp[]) m', [
        template,
        MOMENTS,
      ]);
      const calls = [`to_date(v, '${template}')`, `to_timestamp(v, '${template}')`];
      await compare(
        'text',
        printed.rows.map(({ text }) => text),
        calls,
      );
    }
    await compare('text', ['2021-02-29', '2021-1-2', '2021-13-01', 'infinity'], ["to_date(v, 'YYYY-MM-DD')"]);
  });

  test('to_char of numbers', async () => {
    const digits = (most) => fc.stringMatching(new RegExp(`^9{0,${most}}0?[09]?$`));
    const template = fc
      .tuple(
        fc.constantFrom('', 'FM', 'FM$'),
        fc.constantFrom('', '9,', '999G999G', '0,'),
        digits(2),
        digits(2),
        fc.constantFrom('', '%'),
      )
      .map(([mode, groups, whole, fraction, unit]) => `${mode}${groups}9${whole}${fraction && `.${fraction}`}${unit}`);
    const calls = samples(template, 30, ['FM999,990.00', '0000', 'FM9.09']).map((one) => `to_char(v, '${one}')`);
    const number = fc
      .tuple(fc.integer({ min: -99999, max: 99999 }), fc.integer({ min: -4, max: 3 }))
      .map((parts) => parts.join('e'));
    const numbers = samples(number, 40, ['0', '0.5', '-0.5', '0.004', '999.996', '1000', '2.675', '0.1']);
    await compare('numeric(14,4)', [...numbers, '-0.004'], calls);
    await compare('float8', [...numbers, '-0.004', '-0'], calls);
    await compare('int4', ['0', '7', '-42', '1234', '-1234567'], calls);
  });

  test('casts to and from text', async () => {
    const floats = samples(
      fc.oneof(
        fc.double(),
        fc.double({ min: -1e15, max: 1e15 }),
        fc.integer().map((n) => n / 7),
      ),
      300,
      [0, 1e15, 1e-4, 5],
    );
    await compare('float8', [...floats.map(String), '-0'], ['v::text']);
    const reals = samples(
      fc.oneof(
        fc.float(),
        fc.float({ min: -2e6, max: 2e6 }),
        fc.integer().map((n) => n / 4096),
      ),
      300,
      [0, 1e-4, 1e6, 999999.94],
    );
    await compare('float4', [...reals.map(String), '-0'], ['v::text']);
    await compare('timestamptz', [...MOMENTS, ...DISTANT, 'infinity'], ['v::text']);
    await compare(
      'text',
      [...MOMENTS, ...DISTANT, 'infinity'],
      ['v::timestamp', 'v::timestamptz', 'left(v, 10)::date'],
    );
    const odd = [
      '2021-02-29',
      '2021-02-31T10:00:00',
      '0000-01-01',
      '2021-01-31T24:00:00',
      '2021-01-01 10:00:00 Europe/Oslo',
    ];
    await compare(
      'text',
      [...odd, '2021-01-31T10:00:00Z', '2021-01-31 10:00:00.5-03:30'],
      ['v::date', 'v::timestamp', 'v::timestamptz'],
    );
    await compare(
      'text',
      ['12', '-0', ' 7', '+1', '1.5', '1e2', '0x10', '1_0', '32768', '2147483648', ''],
      ['v::int2', 'v::int4', 'v::int8'],
    );
  });

  test('strings and regular expressions', async () => {
    const texts = samples(fc.string({ unit: fc.constantFrom(..."abAB12 @.,_é%'"), maxLength: 20 }), 150, ['']);
    const patterns = [
      '@(.*)$',
      String.raw`(\d+)(a)?`,
      String.raw`(\w*)@(\w*)`,
      '[ ,]+',
      '^a',
      'b$',
      '(a)(b)?(1)?',
      String.raw`\s(.)`,
    ];
    await compare('text', texts, [
      ...['initcap(v)', 'trim(v)', 'quote_literal(v)', 'v::bytea', "format('%s-%%%s', v, id)", "format('%s%L', v, w)"],
      ...patterns.flatMap((pattern) =>
        ['substring', 'regexp_match', 'regexp_split_to_array', 'regexp_count'].map(
          (name) => `${name}(v, '${pattern}')`,
        ),
      ),
    ]);
  });

  test('alternatives in regular expressions', async () => {
    const texts = samples(fc.string({ unit: fc.constantFrom(...'aabbcé'), maxLength: 8 }), 40);
    const sequence = fc
      .array(fc.tuple(fc.constantFrom('a', 'b', 'c', 'é', '.', '[^a]'), fc.constantFrom('', '', '', '+', '?')), {
        minLength: 1,
        maxLength: 2,
      })
      .map((pieces) => pieces.flat().join(''));
    const group = fc.array(sequence, { minLength: 2, maxLength: 3 }).map((options) => `(?:${options.join('|')})`);
    const pattern = fc.tuple(
      fc.oneof(fc.constant(''), sequence),
      group,
      fc.constantFrom('', '+', '$'),
      fc.oneof(fc.constant(''), sequence),
    );
    const patterns = samples(
      pattern.map((pieces) => pieces.join('')),
      30,
      ['ab|a', 'a|ab', '(a|b)c?(cb)?', '(ab|c)(a+)'],
    );
    await compare(
      'text',
      texts,
      patterns.flatMap((one) => [`regexp_replace(v, '${one}', '-', 'g')`, `regexp_match(v, '${one}')`]),
    );
  });

  test('encodings of bytes', async () => {
    const hex = (bytes) => Buffer.from(bytes).toString('hex');
    const lines = [0, 55, 56, 57, 58, 113, 114].map((length) => new Uint8Array(length).fill(65));
    const bytes = samples(fc.uint8Array({ maxLength: 130, size: 'max' }), 10, [
      ...lines,
      [0],
      [0xc3, 0xa9],
      [0xc3],
      [0xed, 0xa0, 0x80],
    ]);
    await compare(
      'text',
      [...bytes.map(hex), 'AB cd', 'abc', 'xy'],
      [
        "encode(decode(v, 'hex'), 'base64')",
        "decode(encode(decode(v, 'hex'), 'base64'), 'base64')",
        "convert_from(decode(v, 'hex'), 'UTF8')",
      ],
    );
    await compare(
      'text',
      ['QQ==', 'QR==', 'QUI=', 'QU JD', 'QUJD\n', 'QQ', '====', 'é'],
      ["decode(v, 'base64')", "convert_to(v, 'UTF8')"],
    );
  });

  test('scaling and justifying intervals', async () => {
    const part = (most) => fc.integer({ min: -most, max: most });
    const spans = fc
      .tuple(part(40), part(900), part(2e9), part(999_999))
      .map(([months, days, seconds, micros]) => `${months} mons ${days} days ${seconds} s ${micros} us`);
    const calls = [
      'v / 7',
      'v / (id + 0.5)',
      'v * 1.5',
      '-0.37 * v',
      'justify_hours(v)',
      'justify_days(v)',
      'justify_interval(v)',
    ];
    await compare('interval', samples(spans, 100, ['0', '1 mon -1 us', '29 days 24 h']), calls);
    await compare('interval', ['2147483647 days 48 h', '1 day'], ['v / 0', 'v * 1.5', 'justify_hours(v)']);
  });

  test('changing jsonb', async () => {
    const paths = ['{a}', '{b,a}', '{ba}', '{aa}', '{é}', '{z,a}', '{abc}', '{""}', '{}'];
    const objects = samples(document, 150, ['{}', String.raw`{"\n": 1, "b": {}, "": 2}`]).filter((text) =>
      text.startsWith('{'),
    );
    await compare('jsonb', objects, [
      ...['v || w', `v || '{"aa": [1], "c": {}}'`, "v - 'a'", "v - 'ba'", "v - 'é'"],
      ...paths
        .flatMap((path) => [`jsonb_set(v, '${path}', w)`, `v #- '${path}'`])
        .map((call) => `CASE WHEN jsonb_typeof(v -> 'b') IS DISTINCT FROM 'array' THEN ${call} END`),
    ]);
    await compare('jsonb', ['[1]', '2', '{"a": [1]}'], ['v || w', "v - 'a'", "jsonb_set(v, '{a,0}', '3')"]);
  });

  test('reading json and jsonb', async () => {
    const documents = samples(document, 400, ['"a"', '["a", 1.0]', '{"a": ["b", 1], "b": {"a": 1.50}}']);
    const places = ['v', "v -> 'a'", 'v -> 0', "v -> 'b' -> -1"];
    const steps = [
      "-> 'a'",
      "->> 'a'",
      "->> 'b'",
      "->> '0'",
      "-> '*'",
      "-> 'é'",
      '->> 1',
      '-> -1',
      "#>> '{a,b}'",
      "#> '{0,a}'",
      "#>> '{a,0}'",
    ];
    const parts = [
      '{"a": 1}',
      '{"a": 1.5}',
      '{"a": "b", "b": null}',
      '{"a": {"b": true}}',
      '["a"]',
      '{"a": [1]}',
      '"a"',
      '{}',
      '[{"a": []}]',
    ];
    const tests = ["? 'a'", "?| '{b,é}'", "?& ARRAY['a', 'b']", ...parts.map((part) => `@> '${part}'`)];
    const each = (ends) => places.flatMap((place) => ends.map((end) => `${place} ${end}`));
    const elements = ['jsonb_array_elements', 'jsonb_array_elements_text'].flatMap((name) =>
      places.map((place) => `ARRAY(SELECT ${name}(${place}) WHERE jsonb_typeof(${place}) = 'array')`),
    );
    await compare('jsonb', documents, [
      'v',
      ...each([...steps, ...tests]),
      ...elements,
      ...places.map((place) => `jsonb_typeof(${place})`),
      "jsonb_extract_path_text(v, 'a', 'b')",
    ]);
    await compare(
      'json',
      documents,
      steps.map((step) => `v ${step}`),
    );
    const spoiled = samples(
      fc.tuple(document, fc.nat(30)).map(([text, at]) => text.slice(0, at) + text.slice(at + 1)),
      60,
    );
    await compare('text', [...spoiled, '01', '1.', '- 1', 'truer', '[1,]'], ['v::jsonb']);
  });

  test('building jsonb', async () => {
    const calls = [
      "jsonb_build_object('long', v, 'é', w, 'z', id)",
      "jsonb_build_object('a', v, 'a', w)",
      'jsonb_build_array(v, ARRAY[w])',
    ];
    const columns = {
      text: samples(fc.string({ unit: fc.constantFrom(...'a"\\/é\n\x1f\x7f') }), 40),
      float8: ['1.5', '1e20', '1e-7', '-0', 'NaN', '-Infinity'],
      'numeric(8,2)': ['1.5', '-0.25'],
      json: samples(document, 30),
      timestamptz: MONTH_ENDS,
    };
    for (const [type, values] of Object.entries(columns))
      await compare(type, values, [
        ...calls,
        'to_jsonb(v)',
        'to_jsonb(sample)',
        '(SELECT jsonb_agg(v ORDER BY id DESC) FROM sample)',
      ]);
  });

  test('aggregates with ORDER BY', async () => {
    const numbers = samples(fc.integer({ min: -99, max: 99 }).map(String), 30);
    const orders = ['v', 'v DESC', 'v NULLS FIRST', 'v DESC NULLS LAST'];
    const calls = orders.flatMap((order) => [
      `array_agg(w ORDER BY ${order})`,
      `string_agg(w::text, ',' ORDER BY ${order})`,
    ]);
    await compare(
      'int4',
      numbers,
      calls.map(
        (call) => `(SELECT ${call} FILTER (WHERE id % 9 <> sample.id % 9 AND id < sample.id) FROM sample AS earlier)`,
      ),
    );
  });

  test('in groups, in subqueries and nested deeply', async () => {
    const nested = Array.from({ length: 12 }).reduce(
      (inner) => `jsonb_build_object('a', to_char(to_date(${inner} ->> 'a', 'YYYY-MM-DD') + 1, 'YYYY-MM-DD'))`,
      'v',
    );
    const calls = ["v -> 'b' ->> 'c'", "to_char((v ->> 'a')::date, 'Month')", "to_char((v #>> '{b,c}')::int, '999')"];
    await compare(
      'jsonb',
      ['{"a": "2021-01-31", "b": {"c": 1}}', '{}'],
      [
        nested,
        ...calls.flatMap((call) => [
          `(SELECT ${call})`,
          `(SELECT count(*) FROM sample GROUP BY v HAVING ${call} > '')`,
          `(SELECT ${call} || count(*) FROM sample GROUP BY ${call} ORDER BY ${call} LIMIT 1)`,
        ]),
        "(SELECT v -> 'b' ->> 'c' FROM sample GROUP BY v -> 'b' ORDER BY 1 LIMIT 1)",
        "(SELECT to_char(at::date, 'DD') FROM (SELECT (v ->> 'a')::timestamptz AS at FROM sample) s GROUP BY at::date ORDER BY 1 LIMIT 1)",
      ],
    );
  });

  test("a view follows its reader's settings", async () => {
    await onBoth(`CREATE TABLE log AS SELECT timestamptz '2021-01-01 03:00:00+00' AS at, 0.1::float8 + 0.2 AS part;
      CREATE VIEW shown AS SELECT at::date::text AS day, to_char(at, 'HH24') AS hour, at::text AS whole, part::text FROM log;
      SET TimeZone = 'America/Chicago'; SET extra_float_digits = 0`);
    const [want, got] = await onBoth('SELECT * FROM shown');
    expect(got.rows).toEqual(want.rows);
  });
});
