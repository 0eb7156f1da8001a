import fc from 'fast-check';

export const pick = (words) => fc.constantFrom(...words.split('|'));
export const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const maybe = (arbitrary) => fc.oneof(fc.constant(''), arbitrary);
const number = (min, max, width = 1) => fc.integer({ min, max }).map((n) => String(n).padStart(width, '0'));
const digits = (maxLength) => fc.string({ unit: pick('0|0|1|2|4|5|9|9'), minLength: 1, maxLength });
const soup = (words, maxLength) => fc.string({ unit: pick(words), maxLength });

const year = fc.oneof(number(1971, 2030), number(1971, 2030), number(0, 99, 2), pick('0001|0999|1900|2100|9999|12345'));
const month = fc.oneof(number(1, 12, 2), number(0, 13));
const day = fc.oneof(number(1, 28, 2), number(0, 32));
const monthName = pick('Jan|february|MAR|May|sept|Dec');
const date = fc.oneof(
  { weight: 4, arbitrary: joined(year, pick('-'), month, pick('-'), day) },
  pick('-|/|.').chain((mark) =>
    fc
      .shuffledSubarray([0, 1, 2], { minLength: 3 })
      .chain((order) =>
        fc.tuple(year, fc.oneof(month, monthName), day).map((parts) => order.map((index) => parts[index]).join(mark)),
      ),
  ),
  joined(maybe(pick('Tue |Friday, ')), monthName, pick(' '), day, pick(' |, '), year),
  joined(day, pick(' |'), monthName, pick(' |'), year),
  joined(year, number(1, 12, 2), number(1, 31, 2)),
  joined(year, pick('.|-| '), number(1, 366, 3)),
  pick('J2451187|epoch|infinity|-infinity|2024-03-10|2024-11-03|2024-03-31|2024-10-27'),
);
const fraction = joined(pick('.'), digits(8));
const time = fc.oneof(
  {
    weight: 4,
    arbitrary: joined(
      number(0, 24, 2),
      pick(':'),
      number(0, 60, 2),
      maybe(joined(pick(':'), number(0, 60, 2), maybe(fraction))),
    ),
  },
  joined(number(0, 13), pick(':'), number(0, 59, 2), pick(' AM|pm ')),
  joined(number(0, 23, 2), number(0, 59, 2), maybe(number(0, 59, 2))),
  pick('24:00|23:59:60|02:30|01:30|allballs'),
);
const zone = pick(
  'Z| UTC|+00|-08|+05:30|-0330| +1|+16|-04:56:02| PST| cest| America/New_York| europe/paris| Japan| UTC+3| No/Where',
);
const quantity = joined(
  pick('||-|+'),
  fc.oneof(number(0, 70), digits(10)),
  fc.oneof(pick('||'), joined(pick('.'), digits(3))),
);
const unit = pick(
  ' years| yr| mons| month| weeks|w| days|d| hours|h| min|m| seconds|s| ms| microseconds| decades| century| parsecs',
);
const clock = joined(
  pick('||-|+'),
  number(0, 59),
  pick(':'),
  number(0, 59, 2),
  maybe(joined(pick(':'), number(0, 59, 2))),
  maybe(fraction),
);
const lettered = (letters) =>
  joined(...[...letters].map((letter) => maybe(joined(pick('||-'), number(0, 99), pick('||.5'), pick(letter)))));
const decimal = (whole, decimals) => joined(pick('||-|+| '), digits(whole), maybe(joined(pick('.'), digits(decimals))));
const text = soup('a|b| |"|\\|,|{|}|(|)|NULL|é|😀|\t|\n|\r|\'|.|;', 7);
const mangled = (arbitrary) =>
  fc.oneof(
    arbitrary,
    fc
      .tuple(arbitrary, fc.nat(20), pick('| |,|"|x|0|}|]'))
      .map(([s, at, extra]) => [...s].toSpliced(at, 1, extra).join('')),
  );
const arrayOf = (element) =>
  fc.array(fc.oneof(element, element, pick('NULL')), { maxLength: 3 }).map((items) => `{${items}}`);
const quoted = text.map((s) => `"${s.replace(/["\\]/g, '\\$&')}"`);
const timestamp = joined(date, maybe(joined(pick(' | | |T'), time, maybe(zone))), pick('||||| BC'));
const json = mangled(
  fc.oneof(
    fc.json({ maxDepth: 2 }),
    pick('{"b":1,"a":2,"b":3,"aa":[]}|1.50e1|-0.0|"\\u00e9\\ud83d\\ude00"|{"é":1,"zz":2}| [1 , 2] |01|1.'),
  ),
);
const interval = fc.oneof(
  {
    weight: 3,
    arbitrary: joined(
      pick('||@ '),
      fc.array(joined(quantity, unit), { maxLength: 3 }).map((all) => all.join(' ')),
      maybe(joined(pick(' '), clock)),
      pick('||| ago'),
    ),
  },
  joined(
    maybe(joined(pick('|-'), number(0, 99), pick('-'), number(0, 12), pick(' '))),
    maybe(joined(quantity, pick(' '))),
    maybe(clock),
  ),
  joined(pick('P'), lettered('YMWD'), maybe(joined(pick('T'), lettered('HMS')))),
  pick('P0001-02-03T04:05:06|P00010203T040506|1|1 2'),
);

/** Spellings, good and bad, under a type's `pg_type` name and modifiers. */
export const SPELLINGS = {
  bool: pick('t|TRUE| yes |on|o|of|0|1|2|nope|'),
  int2: decimal(6, 1),
  int4: decimal(11, 1),
  int8: decimal(20, 1),
  oid: joined(pick('|-'), digits(10)),
  float4: fc.oneof(fc.float().map(String), decimal(12, 3), pick('inf|-Infinity|nan|1e39|1e-50|1,5|-0')),
  float8: fc.oneof(fc.double().map(String), decimal(24, 4), pick('+inf|1e23|1e309|1e-400|.5|5.|e|-0')),
  numeric: fc.oneof(
    decimal(29, 8).map((s) => (s.includes('.') ? `${s}1` : s)),
    pick('1e3|15e-1|.5|1e|-0|'),
  ),
  'numeric(4,1)': decimal(4, 3),
  'numeric(12,2)': decimal(11, 4),
  'numeric(18,5)': decimal(14, 6),
  'numeric(30,10)': decimal(21, 12),
  'numeric(3,-2)': decimal(6, 1),
  text,
  'varchar(3)': text,
  'bpchar(3)': text,
  bytea: fc.oneof(joined(pick('\\x'), soup('00|fF|5c| |a|g', 5)), soup('a|\\\\|\\001|\\377|é|\\|\\8', 4)),
  uuid: mangled(fc.uuid()),
  varbit: joined(pick('|b|x'), pick('0|1'), soup('0|1|1|0|1|0|a', 12)),
  'bit(3)': joined(pick('0|1'), soup('0|1', 3)),
  inet: fc.oneof(joined(fc.ipV4(), pick('|/24|/33')), joined(fc.ipV6(), pick('|/64'))),
  json,
  jsonb: json,
  date: timestamp,
  time: joined(time, maybe(pick('Z|+05:30| PST'))),
  'time(2)': time,
  timetz: joined(maybe(pick('2024-07-01 ')), time, zone),
  timestamp,
  'timestamp(0)': timestamp,
  timestamptz: timestamp,
  interval,
  _int4: mangled(arrayOf(number(0, 99))),
  _text: mangled(arrayOf(fc.oneof(quoted, pick('a| b c |null|\\,')))),
  _bytea: arrayOf(pick('"\\\\x00ff"|ab')),
  _timestamptz: arrayOf(pick('"2024-05-07 10:00+02"|infinity')),
  _jsonb: arrayOf(pick('1|"{\\"b\\":1,\\"a\\":\\"x\\"}"|"null"|"\\"s\\""')),
};

const TEXT = {
  format: 'text',
  delimiter: '\t',
  quote: '"',
  escape: '"',
  null: '\\N',
  header: false,
  forceQuote: [],
  forceNull: [],
  forceNotNull: [],
};
const CSV = { ...TEXT, format: 'csv', delimiter: ',', null: '' };

export const BINARY = { ...TEXT, format: 'binary' };

/** Lines of about two fields, made of the pieces that a format gives a meaning to. */
function lines(pieces, delimiter) {
  const field = soup(pieces, 4);
  return pick('\n|\n|\r\n|\r').chain((ending) =>
    joined(
      fc.array(joined(field, fc.constant(delimiter), field), { maxLength: 4 }).map((all) => all.join(ending)),
      maybe(fc.constant(ending)),
    ),
  );
}

/** COPY options as SQL and as the reader takes them, with inputs for a table of two columns. */
export const DELIMITED = [
  {
    sql: '(FORMAT text)',
    options: TEXT,
    input: lines('a|é|abcde|\\N|\\\\|\\t|\\101|\\x4|\\303\\251|\\351|\\\n|\\\t|\\|"|\r|\b', '\t'),
  },
  { sql: '(FORMAT csv)', options: CSV, input: lines('a|é|abcde|""|""|"a,b"|"\n"|"\r\n"|"|\\| |\n|\t', ',') },
  {
    sql: "(FORMAT csv, DELIMITER ';', QUOTE '''', ESCAPE '\\', NULL 'NA', FORCE_NULL (a), FORCE_NOT_NULL (b))",
    options: {
      ...CSV,
      delimiter: ';',
      quote: "'",
      escape: '\\',
      null: 'NA',
      forceNull: ['a'],
      forceNotNull: ['b'],
    },
    input: lines("a|NA|'NA'|''|'\\''|'\\\\'|';'|'|\\", ';'),
  },
];

export function cutAt(bytes, lengths) {
  let at = 0;
  return [...lengths, bytes.length].map((length) => bytes.subarray(at, (at += length)));
}
