// One unusual value sends the rest of its vector to the codec, so these columns hold only what the kernels take.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { copyIn, copyOut } from '../copy/copying.mjs';
import { fuzzRuns } from '../support/fuzz.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';
import { joined, pick } from './arbitraries.mjs';

const digits = (minLength, maxLength) => fc.string({ unit: pick('0|0|0|1|2|5|8|9|9'), minLength, maxLength });
const bits = (count) => fc.bigInt({ min: -(1n << BigInt(count - 1)), max: (1n << BigInt(count - 1)) - 1n }).map(String);
const fraction = (most) => (most === 0 ? pick('') : fc.oneof(pick(''), joined(pick('.'), digits(1, most))));
const decimal = (whole, decimals) => joined(pick('|-'), whole === 0 ? pick('0') : digits(1, whole), fraction(decimals));
const moment = (from, to) =>
  fc.date({ min: new Date(from), max: new Date(to), noInvalidDate: true }).map((date) => date.toISOString());
const anyMoment = fc.oneof(moment('0001-01-02', '9999-12-30'), moment('1969-12-30', '2030-01-01'));
const timestamp = joined(
  anyMoment.chain((text) => pick(' |T').map((between) => text.slice(0, 19).replace('T', between))),
  fraction(6),
);
const orInfinite = (arbitrary) => fc.oneof({ weight: 20, arbitrary }, pick('infinity|-infinity'));

const USUAL = {
  bool: pick('t|f|true|false|1|0'),
  int2: bits(16),
  int4: fc.oneof(bits(32), decimal(9, 0)),
  int8: fc.oneof(bits(64), decimal(18, 0)),
  oid: digits(1, 9),
  float4: decimal(5, 6),
  float8: fc.oneof(joined(pick('|-'), pick('1|7'), digits(0, 8), fraction(6)), pick('0|-0|0.0001|999999999999999')),
  'numeric(2,2)': decimal(0, 2),
  'numeric(4,1)': decimal(3, 1),
  'numeric(9,7)': decimal(2, 7),
  'numeric(12,2)': decimal(10, 2),
  'numeric(18,0)': decimal(18, 0),
  'numeric(18,8)': decimal(10, 8),
  'numeric(18,18)': decimal(0, 18),
  'numeric(38,0)': decimal(38, 0),
  'numeric(38,3)': decimal(35, 3),
  'numeric(38,19)': decimal(19, 19),
  'numeric(38,38)': decimal(0, 38),
  numeric: joined(decimal(14, 0), fc.oneof(pick(''), joined(pick('.'), digits(0, 11), pick('1|7')))),
  date: orInfinite(anyMoment.map((text) => text.slice(0, 10))),
  time: joined(
    anyMoment.map((text) => text.slice(11, 19)),
    fraction(6),
  ),
  timestamp: orInfinite(timestamp),
  'timestamp(2)': timestamp,
  timestamptz: orInfinite(joined(timestamp, pick('||Z|+00|-08|+05:30'))),
  uuid: fc.uuid(),
};

const field = fc.string({ unit: pick('a|é|0123456789abcdef|-|.|N|\\|"|,|;|\t|\n|\r|\b| '), maxLength: 12 });
const plainField = fc.string({ unit: pick('a|é|0123456789abcdef|NA| '), maxLength: 9 });

const OPTIONS = [
  'FORMAT text',
  "FORMAT text, DELIMITER '-', NULL ''",
  'FORMAT csv',
  "FORMAT csv, DELIMITER ';', NULL 'NA'",
  "FORMAT csv, DELIMITER '.', QUOTE '-', ESCAPE '\\'",
];

describeNeeding({ 'PostgreSQL 15': INITDB }, 'the kernels, beside PostgreSQL', () => {
  let servers;
  let clients;
  beforeAll(async () => {
    servers = await Promise.all([startDuckgres(), startPostgres()]);
    clients = await Promise.all(servers.map((server) => server.connect()));
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  const onBoth = (action) => Promise.all(clients.map(action));
  async function expectSame(action) {
    const [ours, theirs] = await onBoth(action);
    expect(ours).toEqual(theirs);
    return theirs;
  }
  const exported = (options) => async (db) =>
    (await copyOut(db, `COPY (SELECT * FROM trip ORDER BY id) TO STDOUT (${options})`)).toString('latin1').split('\n');
  const AS_TEXT = { types: { getTypeParser: () => String }, rowMode: 'array' };
  const selected = async (db) => (await db.query({ ...AS_TEXT, text: 'SELECT * FROM trip ORDER BY id' })).rows;

  test.each(Object.keys(USUAL))('%s is read and written alike', async (type) => {
    const values = fc.sample(fc.option(USUAL[type], { nil: '', freq: 30 }), fuzzRuns(2500));
    const csv = values.map((value, id) => `${id},${value}\n`).join('');
    for (const zone of type === 'timestamptz' ? ['UTC', 'Asia/Kolkata', 'America/St_Johns', '-11'] : ['UTC']) {
      await onBoth((db) =>
        db.query(`SET TIME ZONE '${zone}'; DROP TABLE IF EXISTS trip; CREATE TABLE trip (id int, value ${type})`),
      );
      await expectSame((db) => copyIn(db, 'COPY trip FROM STDIN CSV', csv));
      await expectSame(selected);
      await expectSame(exported("FORMAT csv, DELIMITER '.'"));
      const binary = Buffer.from((await expectSame(exported('FORMAT binary'))).join('\n'), 'latin1');
      await expectSame((db) => copyIn(db, 'COPY trip FROM STDIN BINARY', binary));
      await expectSame(selected);
    }
  });

  test.each(OPTIONS)('texts of every length make the round trip with %s', async (options) => {
    const cell = fc.option(fc.oneof(field, plainField, plainField, plainField));
    const rows = fc.sample(fc.tuple(cell, cell, cell), fuzzRuns(3000));
    const columns = [0, 1, 2].map((place) => rows.map((row) => row[place]));
    await onBoth(async (db) => {
      await db.query('DROP TABLE IF EXISTS trip; CREATE TABLE trip (a text, id int, b text, c text)');
      await db.query(
        'INSERT INTO trip SELECT a, id, b, c FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY AS r(a, b, c, id)',
        columns,
      );
    });
    const lines = await expectSame(exported(options));
    const isCsv = options.includes('csv');
    const quoted = isCsv ? await expectSame(exported(`${options}, FORCE_QUOTE *`)) : lines;
    const forced = isCsv ? ', FORCE_NULL (a), FORCE_NOT_NULL (b)' : '';
    for (const [text, more] of [
      [lines.join('\n'), ''],
      [lines.join('\r\n'), forced],
      [quoted.join('\n'), forced],
    ]) {
      await onBoth((db) => db.query('TRUNCATE trip'));
      await expectSame((db) => copyIn(db, `COPY trip FROM STDIN (${options}${more})`, Buffer.from(text, 'latin1')));
      await expectSame(selected);
    }
  });

  test('rows of very different lengths are written in order, also a few at a time', async () => {
    const text = `SELECT g, CASE WHEN g % 7 > 0 THEN repeat(md5(g::text), CASE WHEN g % 500 = 1 THEN 400000 ELSE g % 40 END) END
      FROM generate_series(1, 2500) AS g ORDER BY g`;
    const ends = (rows) => rows.map(([id, value]) => [id, value?.length, value?.slice(0, 40), value?.slice(-40)]);
    await expectSame(async (db) => ends((await db.query({ ...AS_TEXT, text })).rows));
    await expectSame(async (db) => ends((await db.query({ ...AS_TEXT, text, rows: 37 })).rows));
  });
});
