import fc from 'fast-check';
import { test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB } from '../support/postgres.mjs';
import { besidePostgres, samples } from './comparison.mjs';

const oneOf = (words) => fc.constantFrom(...words.split(' ').map((word) => word.replace('∅', '').replace('␣', ' ')));
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const several = (part, maxLength) => fc.array(part, { minLength: 1, maxLength }).map((texts) => texts.join(''));

describeNeeding({ 'PostgreSQL 15': INITDB }, 'templates, patterns and paths drawn from their grammars', () => {
  const { clients, compare } = besidePostgres();

  test('to_char of numbers', async () => {
    const digits = several(oneOf('9 9 0'), 3);
    const template = joined(
      oneOf('∅ ∅ FM'),
      oneOf('∅ ∅ ∅ S MI SG L $ B C "a"'),
      fc.oneof(digits, joined(digits, oneOf(', G ␣'), digits), oneOf('∅ RN rn')),
      fc.oneof(fc.constant(''), joined(oneOf('. D V'), digits), fc.constant('.')),
      oneOf('∅ ∅ ∅ S MI PL SG th TH % EEEE L'),
    );
    const calls = samples(template, 150, ['999PR', 'FM9.9PR', '9PR9', 'FM999th', '9.99EEEE', '9EEEE']).map(
      (one) => `to_char(v, '${one}')`,
    );
    const numbers = '0 -1 0.5 -0.004 2.5 1.125 9.995 12 25 113 -1234.5678 3999 98765432.1'.split(' ');
    for (const type of ['numeric(14,4)', 'float8', 'float4'])
      await compare(type, [...numbers, ...(type.startsWith('float') ? ['NaN'] : [])], calls);
    for (const type of ['int4', 'int8']) await compare(type, ['0', '2', '25', '-42', '111', '1000000000'], calls);
  });

  test('to_number', async () => {
    const texts = samples(several(oneOf('1 23 456 0 7 , . - + ␣ $ < th'), 5), 12, ['1,234.50-', '<12>', '$ 5']);
    const templates = samples(several(oneOf('9 99 999 999 0 . , G FM S MI PL SG PR L th x'), 5), 80);
    await compare(
      'text',
      texts,
      templates.map((template) => `to_number(v, '${template}')`),
    );
  });

  test('prefixes and suffixes in to_char of moments and intervals', async () => {
    const field = (keys) => joined(oneOf('∅ FM TM'), oneOf(keys), oneOf('∅ ∅ th TH SP'), oneOf('␣ -'));
    const calls = (keys) => samples(several(field(keys), 3), 60).map((template) => `to_char(v, '${template}')`);
    const common = 'HH MI MS US FF2 SSSS AM Y,YYY YYYY YY MM DDD DD W WW CC Q RM';
    const moments = ['2021-01-03 12:00:00.011', '1999-12-22 01:02:03.123456', '0044-03-15 10:00 BC'];
    await compare('timestamptz', moments, [
      ...calls(`${common} Month DAY Dy IW IYYY J OF TZH BC`),
      "to_char(v, 'FMTMMonth')",
    ]);
    await compare(
      'interval',
      ['0', '-1 mon -3 days 01:45:09.5', '250 years 14 mons 400 days'],
      calls(`${common} BC OF`),
    );
  });

  test('ISO weeks and Julian days in to_date', async () => {
    const weeks = ['2020-01', '2020-52', '2020-53', '2021-53', '2021-1', '2015-01-7', '2021-10-1', '2021-00-3'];
    await compare('text', weeks, [
      "to_date(v, 'IYYY-IW')",
      "to_date(v, 'IYYY-IW-ID')",
      "to_timestamp(v, 'IYYY-IW-ID')",
    ]);
    await compare('text', ['2465184 11'], ["to_date(v, 'J DD')", "to_date(v, 'J MM')"]);
  });

  test('the match that a pattern prefers', async () => {
    const atom = oneOf(String.raw`a a b ab . \d \w \s [ab] [^a] (?:ab) (?:a|ab) (?:\d\d)`);
    const branch = joined(
      oneOf(String.raw`∅ ∅ ∅ ^ \y (?<=a)`),
      several(joined(atom, oneOf('∅ ∅ + * ? {2} {1,2} +? *? ??')), 3),
      oneOf(String.raw`∅ ∅ ∅ $ \M (?!b)`),
    );
    const patterns = samples(fc.oneof(branch, branch, joined(branch, fc.constant('|'), branch)), 200, ['a?(?:ab)?']);
    await compare(
      'text',
      samples(several(oneOf('a a b ab 1 23 ␣ é -'), 7), 30),
      patterns.flatMap((pattern) => [
        `regexp_replace(v, '${pattern}', '<\\&>', 'g')`,
        `regexp_substr(v, '${pattern}', 1, 2)`,
      ]),
    );
  });

  test('JSON with keys, indexes and parts that differ from row to row', async () => {
    const scalar = oneOf(String.raw`1 1.0 1.50 1e2 true null "a" "b" "a,␣b" "a\"]" "é\n" ""`);
    const { document } = fc.letrec((tie) => ({
      document: fc.oneof(
        { maxDepth: 3 },
        scalar,
        fc.array(tie('document'), { maxLength: 3 }).map((items) => `[${items}]`),
        fc
          .array(fc.tuple(oneOf('a a b é a.b * ∅'), tie('document')), { maxLength: 4 })
          .map((members) => `{${members.map(([key, value]) => `"${key}": ${value}`)}}`),
      ),
    }));
    const documents = samples(document, 150);
    const key = `(ARRAY['a', 'b', 'é', 'a.b', '*', '', 'a"', NULL])[1 + id % 8]`;
    await compare('jsonb', documents, [
      ...['->', '->>'].flatMap((symbol) => [`v ${symbol} ${key}`, `v ${symbol} (id % 5 - 2)`]),
      'v @> w',
      `v @> jsonb_build_object('a', v -> ${key})`,
      `'{"a": 1.0, "b": [1]}' @> jsonb_build_object(CASE id % 2 WHEN 0 THEN 'a' ELSE 'b' END, v)`,
      'jsonb_pretty(v)',
      ...['{a}', '{z}', '{0}', '{1}', '{a,0}'].flatMap((path) =>
        [true, false].map((isAfter) => `jsonb_insert(v, '${path}', w, ${isAfter})`),
      ),
    ]);
    await compare('json', documents, ['json_strip_nulls(v)']);
  });

  test.each(["'UTC'", "'America/Chicago'", "INTERVAL '+05:30'"])('moments in JSON, in the zone %s', async (zone) => {
    const moments = ['2021-03-04 10:00:00.5', '1890-01-01', '0044-03-15 10:00 BC', '-infinity', '2021-03-04 PM'];
    for (const client of clients) await client.query(`SET TIME ZONE ${zone}; SET DateStyle = German`);
    for (const type of ['date', 'timestamp', 'timestamptz'])
      await compare(type, moments, ['to_json(v)', 'jsonb_build_object(v, w)']);
    for (const client of clients) await client.query('RESET ALL');
  });

  test('bits, addresses and money as text', async () => {
    const hexadecimal = ['x00ff10a9', 'XFFFFFFFF', 'x00ff10a', 'x0g', '0101'];
    await compare('text', hexadecimal, [
      'v::bit(32)::int',
      'v::bit(28)::int',
      'v::bit(6)',
      'v::varbit(6)',
      "('x' || md5(v))::bit(60)::bigint",
    ]);
    await compare('inet', ['10.0.0.1', '10.0.0.1/8', '::1', '2001:db8::/32', '::ffff:1.2.3.4'], ['v::text']);
    await compare('money', ['0', '-0.05', '999.99', '-1234567.8', '92233720368547758.07'], ['v::text']);
  });
});
