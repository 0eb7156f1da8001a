// Writes that store a column of one type in a column of another, with values at the edges of both.

const NUMBERS = ['smallint', 'integer', 'bigint', 'real', 'float8', 'numeric(6,1)'];
const TEXTS = ['text', 'varchar(4)', 'char(4)', 'name'];

/** By type: its values, and the types other than text that it may be assigned to. */
const SOURCES = {
  float8: ['32767.5|-32768.5|-32768.6|2147483647.5|-2147483648.4|9223372036854775808|2.5|1e-60|1e60|-0', NUMBERS],
  real: ['32767.6|2147483648|16777216|0.1', NUMBERS],
  'numeric(30,10)': ['32767.5|-2147483648.5|9223372036854775807.4|99999.95|0.05|16777217.0000000001', NUMBERS],
  bigint: ['-1|32768|4294967296|9007199254740993|1152921573326323713', [...NUMBERS, 'oid']],
  integer: ['-1|100000', [...NUMBERS, 'oid']],
  oid: ['4294967295|7', ['integer', 'bigint']],
  text: [`ab    |abcde|${'é'.repeat(40)}|\\101|é|`, ['"char"']],
  'char(6)': ['ab|abcde', ['"char"']],
  boolean: ['t', []],
  bytea: ['\\x00ff', []],
  date: ['infinity|0044-03-15 BC|1582-10-10|2024-03-31|300000-01-01', ['timestamp', 'timestamptz']],
  timestamp: [
    '-infinity|1969-12-31 23:59:59.5|0044-03-15 23:59:59.999999 BC|2024-03-31 02:30|2024-10-27 02:30',
    ['date', 'time', 'time(0)', 'timestamp(0)', 'timestamptz', 'timestamptz(0)'],
  ],
  timestamptz: [
    'infinity|1999-12-31 23:59:59.5+00|1500-01-01 23:30+00|2024-10-27 00:30+00|2024-10-27 01:30+00',
    ['date', 'time', 'time(0)', 'timetz', 'timetz(0)', 'timestamp', 'timestamp(0)', 'timestamptz(0)'],
  ],
  time: ['24:00|23:59:59.5', ['time(0)', 'interval', 'interval(0)', 'interval hour']],
  timetz: ['24:00-15:59|01:02:03.5+05:30', ['time', 'time(0)', 'timetz(0)']],
  interval: [
    '-1 mon 3 days -25:00:00.5|24 hours|1 year 11 mons 00:59:59.999',
    ['time', 'time(0)', 'interval(0)', 'interval year', 'interval day to minute'],
  ],
  varbit: ['1|10110', ['bit(5)', 'varbit(3)']],
  inet: ['10.1.2.3/8|10.1.2.3|::1', ['cidr']],
  cidr: ['10.0.0.0/8|10.1.2.3', ['inet']],
  json: [' {"b": 1e2, "b": 2, "a": 1.50} |"\\u0000"', ['jsonb']],
  jsonb: ['{"b": 1.0}', ['json']],
  'float8[]': ['{2147483647.5}|{0.5,NULL,1.5}|{}', ['integer[]', 'real[]', 'text[]']],
  'text[]': ['{"a b",NULL,abcde}|{"ab   "}', ['varchar(4)[]', 'char(4)[]']],
  'timestamp[]': ['{"2024-01-01 23:59:59.5"}', ['date[]', 'timestamp(0)[]', 'text[]']],
};

const quoted = (text) => `'${text}'`;

/** `setup` makes a row for each value, and each of `writes` stores one of them in another type. */
export function assignments() {
  const sources = Object.entries(SOURCES).map(([type, [values, targets]], index) => ({
    table: `source${index}`,
    type,
    values: values.split('|'),
    targets: [...targets, ...(type === 'text' || type === 'char(6)' ? TEXTS : ['text'])],
  }));
  const tables = sources.map(
    ({ table, type, values, targets }) => `
      CREATE TABLE ${table} (id int, given ${type}, ${targets.map((target, index) => `as${index} ${target}`)});
      INSERT INTO ${table} (id, given) VALUES ${values.map((value, id) => `(${id}, ${quoted(value)})`)}`,
  );
  const writes = sources.flatMap(({ table, type, values, targets }) =>
    targets.flatMap((target, index) =>
      values.map(
        (value, id) =>
          `UPDATE ${table} SET as${index} = given WHERE id = ${id} RETURNING as${index} -- ${type} ${value} as ${target}`,
      ),
    ),
  );
  return { setup: ["SET TIME ZONE 'Europe/Berlin'", ...tables].join(';'), writes };
}
