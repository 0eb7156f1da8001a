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
    await compare('date', [...values, 'infinity'], ['v::timestamptz', ...cut]);
  });

  test("a view follows its reader's settings", async () => {
    await onBoth(`CREATE TABLE log AS SELECT timestamptz '2021-01-01 03:00:00+00' AS at, 0.1::float8 + 0.2 AS part;
      CREATE VIEW shown AS SELECT at::date::text AS day, to_char(at, 'HH24') AS hour FROM log;
      SET TimeZone = 'America/Chicago'; SET extra_float_digits = 0`);
    const [want, got] = await onBoth('SELECT * FROM shown');
    expect(got.rows).toEqual(want.rows);
  });
});
