import fc from 'fast-check';
import { afterEach, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB } from '../support/postgres.mjs';
import { besidePostgres, samples } from './comparison.mjs';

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
/** With a `least` of -1, the parts may be negative. */
function intervals(least) {
  const part = (most) => fc.oneof(fc.constant(0), fc.integer({ min: least * most, max: most }));
  const spans = fc
    .tuple(part(40), part(900), fc.oneof(part(90_000), part(2e9)), part(999_999))
    .map(([months, days, seconds, micros]) => `${months} mons ${days} days ${seconds} s ${micros} us`);
  return samples(spans, 100, ['0', '1 mon -1 us', '29 days 24 h']);
}
const ZONES = ['UTC', 'America/Chicago'];

describeNeeding({ 'PostgreSQL 15': INITDB }, "what is compiled to DuckDB's own operations", () => {
  const { clients, compare } = besidePostgres();
  const onBoth = (sql) => Promise.all(clients.map((client) => client.query(sql)));
  afterEach(() => onBoth('RESET ALL'));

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
      `YYYY YYY YY Y IYYY IYY IY I MM DD DDD D ID IW WW W Q HH HH12 HH24 MI SS MS US FF1 FF3 FF5 FF6 DDth HH24TH J CC IDDD SSSS
      Month MONTH month Mon MON mon Day DAY day Dy DY dy AM pm A.M. RM rm yyyy dd`.split(/\s+/);
    const field = fc.tuple(fc.constantFrom('', 'FM'), fc.constantFrom(...keys), fc.constantFrom(' ', '-', '%', '"T"'));
    const generated = samples(
      fc.array(field, { minLength: 1, maxLength: 6 }).map((fields) => fields.flat().join('')),
      15,
    );
    const templates = [
      keys.join(' '),
      keys.map((key) => `FM${key}`).join(' '),
      ...generated,
      `OF TZH:TZM${zone === 'UTC' ? ' TZ tz' : ''}`,
      '',
    ];
    const calls = templates.map((template) => `to_char(v, '${template}')`);
    await compare('timestamptz', [...MOMENTS, 'infinity'], calls);
    if (zone === 'UTC') await compare('timestamp', DISTANT, calls);
  });

  test('to_char of intervals and times', async () => {
    const calls = [
      'YYYY YY MM DD',
      'FMDD "days" HH24:MI:SS.MS',
      'FMHH12:FMMI AM',
      'HH:SS.US SSSS',
      'FMYYYY/FMMM FMHH24',
    ].map((template) => `to_char(v, '${template}')`);
    await compare('interval', [...intervals(0), ...intervals(-1)], calls);
    await compare('time', ['00:00', '00:59:59.999999', '12:00', '13:05:09.04', '24:00'], calls);
  });

  test.each(ZONES)('to_date and to_timestamp in %s', async (zone) => {
    await onBoth(`SET TimeZone = '${zone}'`);
    const templates = ['YYYY-MM-DD', 'YYYY-MM-DD HH24:MI:SS', 'YYYYMMDD', 'FMMM/FMDD/YYYY FMHH12:MI AM', 'DD MON YYYY'];
    templates.push('MM/DD/YY', 'YYYY DDD', 'Dy, DD Mon YYYY', 'FMDay DD-MON-YY', 'YYYY-MM-DD"T"HH24"h"MI"min"');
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
    const odd = [
      '2021-02-29',
      '2021-1-2',
      '2021-13-01',
      'infinity',
      '2021-01-02 10:00',
      '2021-01-02T1',
      '2021-01-023 ',
    ];
    await compare('text', odd, ["to_date(v, 'YYYY-MM-DD')"]);
    await compare('text', ['69 001', '68 365', '70 000', '21 366'], ["to_date(v, 'YY DDD')"]);
    const offsets = ['+02', '-03:30', '+0530', '-00:30', ' 02', '+15', ''].map(
      (offset) => `2021-01-31 10:00:00${offset}`,
    );
    await compare(
      'text',
      offsets,
      ['TZH', 'TZH:TZM', 'TZHTZM'].map((end) => `to_timestamp(v, 'YYYY-MM-DD HH24:MI:SS${end}')`),
    );
  });

  test('to_char of numbers', async () => {
    const digits = (most) => fc.stringMatching(new RegExp(`^9{0,${most}}0?[09]?$`));
    const template = fc
      .tuple(
        fc.constantFrom('', '', 'FM', 'FM$', 'L', 'FML'),
        fc.constantFrom('', '9,', '999G999G', '0,'),
        digits(2),
        digits(2),
        fc.constantFrom(['', ''], ['', ''], ['S', ''], ['', 'S'], ['', 'MI'], ['', 'PR']),
        fc.constantFrom('', '%'),
      )
      .map(
        ([mode, groups, whole, fraction, [before, after], unit]) =>
          `${mode}${before}${groups}9${whole}${fraction && `.${fraction}`}${after}${unit}`,
      );
    const calls = samples(template, 60, [
      'FM999,990.00',
      '0000',
      'FM9.09',
      '.99',
      'FM.09',
      '"US$ "FM9G990D0 "kg"',
      '$FM999.99',
      '(000) 00-00',
      'FM00"/"00.9S',
      '99-99',
    ]).map((one) => `to_char(v, '${one}')`);
    const number = fc
      .tuple(fc.integer({ min: -99999, max: 99999 }), fc.integer({ min: -4, max: 3 }))
      .map((parts) => parts.join('e'));
    const numbers = samples(number, 40, ['0', '0.5', '-0.5', '0.004', '999.996', '1000', '2.675', '0.1']);
    await compare('numeric(14,4)', [...numbers, '-0.004'], calls);
    await compare('float8', [...numbers, '-0.004', '-0'], calls);
    await compare('int4', ['0', '7', '-42', '1234', '-1234567'], calls);
  });

  test('to_number', async () => {
    const texts = samples(fc.stringMatching(/^-?[019]{1,4}(,[059]{2,3}){0,2}(\.[05]{1,3})?$/), 60, [
      '0',
      '0.50',
      '123,456.78',
    ]);
    const templates = ['999.99', '999,999.99', '9G999G999D9', 'FM99999999', '00,000'];
    await compare(
      'text',
      texts,
      templates.map((template) => `to_number(v, '${template}')`),
    );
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
    const units = 'millisecond sec second min minute hour day week mon month year'.split(' ');
    const spans = units.flatMap((unit) => [`1 ${unit}`, `-99999999 ${unit}s`, `007 ${unit}s`]);
    await compare(
      'text',
      [...spans, '1:02:03', '999999:59:59.999999', '1 day 25:00:00.5', '1.5 days', '1:60:00'],
      ['v::interval'],
    );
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
    await compare('text', ['t', 'NO', 'y', '0', 'on', 'tr', ' true', '2'], ['v::bool']);
    await compare(
      'text',
      ['1.5', '1e99', '1.5E-07', '16777217', '0.1', '1e', '3.4028236e38'],
      ['v::float4', 'v::float8'],
    );
    await compare(
      'text',
      ['$1,234.5', '-$0.07', '12', '1,,2', '$-3', '1.005', '9999999999999999.99', '$'],
      ['v::money'],
    );
    await compare(
      'text',
      ['{1,-2}', '{}', '{007}', '{1,NULL}', '{1,40000}', '{3000000000}'],
      ['v::int2[]', 'v::int4[]', 'v::int8[]'],
    );
    await compare('text', ['10:00', '23:59:59.999999', '24:00', '7:05', '10:60'], ['v::time']);
    await compare(
      'text',
      ['10.0.0.1', '255.255.255.255', '010.0.0.1', '256.0.0.1', '10.0.0.0/8'],
      ['v::inet', 'v::inet = w::inet'],
    );
    await compare(
      'text',
      ['12 ', '-0', ' 7', '+1', '1.5', '1e2', '0x10', '1_0', '32768', '2147483648', ''],
      ['v::int2', 'v::int4', 'v::int8'],
    );
  });

  test.each(['MDY', 'DMY', 'YMD'])('the spellings of moments under %s', async (order) => {
    const dates = [
      'YYYYMMDD',
      'YYYY/MM/DD',
      'MM/DD/YYYY',
      'FMDD/FMMM/YYYY',
      'DD Mon YYYY',
      'FMDD-MON-YYYY',
      'Mon DD, YYYY',
    ];
    const ends = ['HH24:MI', 'HH24:MI"Z"', 'HH24:MI+01', 'HH24:MI:SS.MS"Z"', 'HH24:MI:SS "UTC"', 'HH24:MI:SS.US-0330'];
    const templates = [
      ...dates,
      'FMMonth FMDD, YYYY',
      ...ends.flatMap((end) => [`YYYY-MM-DD ${end}`, `YYYY-MM-DD"T"${end}`]),
    ];
    const { rows } = await clients[0].query(
      'SELECT to_char(m, t) AS text FROM unnest($1::timestamp[]) m, unnest($2::text[]) t',
      [MOMENTS.slice(3, 11), templates],
    );
    await onBoth(`SET DateStyle = 'ISO, ${order}'; SET TimeZone = 'America/Chicago'`);
    const texts = [...rows.map(({ text }) => text), '20210230', '31 Feb 2021', '0/1/2021'];
    await compare('text', texts, ['v::date', 'v::timestamp', 'v::timestamptz']);
  });

  test.each(['America/Chicago', 'Asia/Kolkata', 'Africa/Monrovia'])('instants as text in %s', async (zone) => {
    await onBoth(`SET TimeZone = '${zone}'`);
    const recent = samples(moment('1971-01-01', '2036-01-01'), 60, [...MONTH_ENDS, ...CLOCK_CHANGES]);
    await compare('timestamptz', [...recent, '12345-01-01', 'infinity'], ['v::text']);
  });

  test('format and quoting', async () => {
    const texts = samples(fc.string({ unit: fc.constantFrom(...`ab1 A_"'\\é`), maxLength: 6 }), 60, [
      '',
      'select',
      'int4',
      'name',
    ]);
    const templates = ['%4s|%-4s', '%2$s %1$L %%', '%-9L%5I', '%2$s%s', '%s%s%1$s', '%s', '%s%s%', '%0$s%s%s', '%s%-s'];
    await compare('text', texts, [
      ...['quote_ident(v)', 'quote_nullable(v)', "split_part(v, ' ', 2)", "split_part(v, 'a', -1)"],
      ...templates.map((template) => `format('${template}', v, w)`),
    ]);
  });

  test('word boundaries', async () => {
    const texts = samples(fc.string({ unit: fc.constantFrom(...'aaabb1_  .é'), maxLength: 10 }), 100, ['a ab abb']);
    const patterns = String.raw`\ya\y \y \mab\M \m\w+\M \m(a|ab) \m(?:b|ab)\M \ma?. .b*\M \m. \d{1,2}\M a|\yb`.split(
      ' ',
    );
    await compare(
      'text',
      texts,
      patterns.flatMap((one) => [
        ...[`v ~* '${one}'`, `regexp_replace(v, '${one}', '-', 'g')`],
        ...['substring', 'regexp_match', 'regexp_count', 'regexp_instr'].map((name) => `${name}(v, '${one}')`),
      ]),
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
      '[^@]*',
      '^([^0-9]*)',
      String.raw`^\s*|\s*$`,
      '^a+|a+$',
      String.raw`\s(.)`,
    ];
    await compare('text', texts, [
      ...['initcap(v)', 'trim(v)', 'quote_literal(v)', 'v::bytea', "format('%s-%%%s', v, id)", "format('%s%L', v, w)"],
      "v ~ ANY (ARRAY['^a', 'b$'])",
      "v NOT LIKE ALL ('{a%,NULL}')",
      'v ~ left(quote_literal(id), 2)',
      ...patterns.flatMap((pattern) =>
        ["'', 'g'", String.raw`'<\&>', 'g'`, "'-'"].map((rest) => `regexp_replace(v, '${pattern}', ${rest})`),
      ),
      ...patterns.map((pattern) => `regexp_substr(v, '${pattern}', 1, 1, 'i', 2)`),
      ...patterns.flatMap((pattern) =>
        ['substring', 'regexp_match', 'regexp_split_to_array', 'regexp_count', 'regexp_substr', 'regexp_instr'].map(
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
    const calls = [
      'v / 7',
      'v / (id + 0.5)',
      'v * 1.5',
      '-0.37 * v',
      'justify_hours(v)',
      'justify_days(v)',
      'justify_interval(v)',
      'extract(epoch FROM v)',
    ];
    await compare('interval', intervals(-1), calls);
    await compare('interval', ['2147483647 days 48 h', '1 day'], ['v / 0', 'v * 1.5', 'justify_hours(v)']);
  });

  test('changing jsonb', async () => {
    const paths = ['{a}', '{b,a}', '{ba}', '{aa}', '{é}', '{z,a}', '{abc}', '{""}', '{}'];
    const objects = samples(document, 150, ['{}', String.raw`{"\n": 1, "b": {}, "": 2}`]).filter((text) =>
      text.startsWith('{'),
    );
    await compare('jsonb', objects, [
      ...[
        'v || w',
        `v || '{"aa": [1], "c": {}}'`,
        "v - 'a'",
        "v - 'ba'",
        "v - 'é'",
        "v - ARRAY['b', 'a', NULL]",
        "v - '{a,ba}'::text[]",
      ],
      ...paths
        .flatMap((path) => [`jsonb_set(v, '${path}', w)`, `v #- '${path}'`])
        .map((call) => `CASE WHEN jsonb_typeof(v -> 'b') IS DISTINCT FROM 'array' THEN ${call} END`),
    ]);
    await compare('jsonb', samples(document, 60, ['[1]', '2', '{"a": [1]}', '["0", 1]']), [
      ...['v || w', "v - 'a'", "v - '0'", 'v - 1'],
      ...['{a,0}', '{0}', '{1,a}', '{2,1}', '{-1}'].flatMap((path) => [
        `jsonb_set(v, '${path}', '3')`,
        `v #- '${path}'`,
      ]),
    ]);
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
      'jsonb_strip_nulls(v)',
      'v = w',
      'v @> w',
      "v ? (CASE id % 2 WHEN 0 THEN 'a' ELSE 'é' END)",
      ...each(["= '1'", "<> '1.5'", `= '{"a": "b"}'`, "> '1'", "<= '1.5'", `< '"b"'`]),
    ]);
    const escaped = [
      String.raw`{"\u0061": 1, "a": 2}`,
      String.raw`{"a": 1, "\u0061": 2}`,
      String.raw`{"a/b": 1, "a\/b": 2}`,
    ];
    await compare('json', [...documents, ...escaped], each([...steps, "->> 'a/b'"]));
    for (const type of ['json', 'jsonb'])
      await compare(type, documents.slice(0, 80), [
        ...places.map((place) => `${type}_array_length(${place})`),
        ...['each', 'each_text', 'object_keys'].map((name) => `ARRAY(SELECT ${type}_${name}(v)::text)`),
        `(SELECT r::text FROM ${type}_to_record(v) AS r (a text, b ${type}, "é" text))`,
      ]);
    const spoiled = samples(
      fc.tuple(document, fc.nat(30)).map(([text, at]) => text.slice(0, at) + text.slice(at + 1)),
      60,
    );
    const odd = [
      '01',
      '1.',
      '- 1',
      'truer',
      '[1,]',
      '{"a":1 ,\n}',
      'NaN',
      '[-Infinity]',
      '{"a": inf}',
      '", ]"',
      '',
      ' 1 ',
      '\ufeff1',
      '1 2',
    ];
    await compare('text', [...spoiled, ...odd], ['v::jsonb', 'v::json']);
  });

  test('SQL/JSON paths', async () => {
    const documents = samples(document, 150, [
      '{"a": [1, "b", {"a": 1}, [1]], "b": 1.0000000000000000001}',
      '{"a": []}',
    ]);
    const steps = (start) =>
      fc.constantFrom('', '.a', '.b', '.a.b', '[0]', '.a[1]', '[*]', '.a[*]').map((rest) => start + rest);
    const test = (start) => {
      const comparison = fc
        .tuple(
          steps(start),
          fc.constantFrom('==', '!=', '<', '>='),
          fc.constantFrom('1', '1.5', '0', '"a"', '"b"', 'true'),
        )
        .chain((parts) => fc.constantFrom(parts.join(' '), parts.toReversed().join(' ')));
      const regex = fc
        .tuple(steps(start), fc.constantFrom('"^a"', '"B$" flag "i"'))
        .map((parts) => parts.join(' like_regex '));
      const pair = fc.tuple(comparison, fc.constantFrom(' && ', ' || '), comparison).map((parts) => parts.join(''));
      return fc.oneof(
        comparison,
        comparison,
        regex,
        pair,
        pair.map((text) => `!(${text})`),
      );
    };
    const filtered = fc
      .tuple(steps('$'), fc.option(test('@')))
      .map(([path, filter]) => (filter ? `${path} ? (${filter})` : path));
    await compare('jsonb', documents, [
      ...samples(test('$'), 30).map((path) => `v @@ '${path}'`),
      ...samples(filtered, 40, ['$.a', '$.a[*]', 'strict $.a']).flatMap((path) => [
        `v @? '${path}'`,
        `jsonb_path_query_array(v, '${path}', silent => true)`,
      ]),
    ]);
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

  test('formats, paths and patterns that are parameters', async () => {
    await onBoth(`CREATE TABLE event AS SELECT timestamp '2021-01-31' + n * interval '9 days' AS at,
      jsonb_build_object('a', n % 2, 'b''', 'x' || n) AS doc FROM generate_series(1, 6) n`);
    const text = `SELECT to_char(at, $1), date_trunc($2, at), doc ->> $3, doc @> $4, doc @? $5, doc::text ~ $6, $3, count(*),
      doc #>> $7, round((doc ->> 'a')::int / 3.0, $8)
      FROM event GROUP BY at, doc, to_char(at, $1) ORDER BY at`;
    for (const values of [
      ['YYYY-MM', 'month', 'a', '{"a": 1}', '$.a ? (@ > 0)', 'x[12]', ['a'], 2],
      ["Mon'", 'week', "b'", '{}', 'strict $.c', '^$', [], -1],
      ['YYYY-MM', 'month', null, null, null, null, [null], null],
      ['', 'fortnight', 'a', '1', '$', 'a', ['a'], 0],
      ['', 'day', 'a', '1', '$', '(', ['a'], 0],
    ]) {
      const [want, got] = await Promise.all(
        clients.map((client) =>
          client.query({ name: 'formats', text, values, rowMode: 'array' }).then(
            ({ rows }) => rows,
            ({ code }) => code,
          ),
        ),
      );
      expect(got).toEqual(want);
    }
  });

  test("a view follows its reader's settings", async () => {
    await onBoth(`CREATE TABLE log AS SELECT timestamptz '2021-01-01 03:00:00+00' AS at, 0.1::float8 + 0.2 AS part;
      CREATE VIEW shown AS SELECT at::date::text AS day, to_char(at, 'HH24') AS hour, at::text AS whole, part::text FROM log;
      SET TimeZone = 'America/Chicago'; SET extra_float_digits = 0`);
    const [want, got] = await onBoth('SELECT * FROM shown');
    expect(got.rows).toEqual(want.rows);
  });
});
