import { quoteText } from '../../pg/quote.js';
import { SQL } from '../../sql/fragment.js';
import { exactly, fromExact, numericText } from '../../translate/coercion/numeric.js';
import { type Emit, hostFunction, type Library, scalar } from '../../translate/library.js';
import { T } from '../../types/builtin.js';
import { MICROS_PER_SECOND } from '../../types/datetime/calendar.js';
import { intervalOf } from '../../types/datetime/stored.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import { all, knownText } from '../shorthand.js';
import { printNumber, readNumber } from './numbers.js';
import { printMoment, printSpan } from './print-moment.js';
import { readMoment } from './read-moment.js';
import { type Field, parseTemplate } from './template.js';

let last: { readonly text: string; readonly pieces: readonly (Field | string)[] } | undefined;

function templateOf(text: string): readonly (Field | string)[] {
  if (last?.text !== text) last = { text, pieces: parseTemplate(text) };
  return last.pieces;
}

const STRFTIME: Readonly<Record<string, string>> = {
  YYYY: '%Y',
  MM: '%m',
  DD: '%d',
  HH24: '%H',
  MI: '%M',
  SS: '%S',
  Mon: '%b',
  Dy: '%a',
  US: '%f',
  MS: '%g',
};

/** The commonest templates run natively, for the years that both spell alike. */
const momentText: Emit = (_, moment, template) => {
  const zoned = moment.type.oid === T.timestamptz.oid;
  const byHost = SQL`duckgres_print_moment(epoch_us(${moment}), ${template}, ${zoned})`;
  const pieces = parseTemplate(knownText(template) ?? '').map((piece) =>
    typeof piece === 'string'
      ? piece.replaceAll('%', '%%')
      : piece.unpadded || piece.ordinal
        ? undefined
        : STRFTIME[piece.written],
  );
  if (pieces.length === 0 || pieces.includes(undefined) || moment.facts.volatile) return byHost;
  return SQL`CASE WHEN ${moment} BETWEEN '1000-01-02' AND '9999-12-30' THEN strftime(${moment}, ${quoteText(pieces.join(''))}) ELSE ${byHost} END`;
};

const numberText: Emit = (call, value, template) =>
  SQL`duckgres_print_number(${numericText(call.cast(value, T.numeric))}, ${template})`;

export const FORMATTING: Library = {
  routines: [
    ...['numeric', 'int4', 'int8'].map((type) => scalar(`to_char(${type}, text) text`, numberText)),
    ...all(scalar, {
      'to_char(float8, text) text': 'duckgres_print_float($1, $2, 15)',
      'to_char(float4, text) text': 'duckgres_print_float(CAST($1 AS DOUBLE), $2, 6)',
      'to_char(timestamp, text) text': momentText,
      'to_char(timestamptz, text) text': momentText,
      'to_char(interval, text) text': 'duckgres_print_interval(CAST($1 AS VARCHAR), $2)',
      'to_date(text, text) date': 'CAST(make_timestamp(duckgres_read_moment($1, $2, false)) AS DATE)',
      'to_timestamp(text, text) timestamptz': "timezone('UTC', make_timestamp(duckgres_read_moment($1, $2, true)))",
      'to_number(text, text) numeric': (_, text, template) =>
        fromExact(exactly('+', SQL`duckgres_read_number(${text}, ${template})`), [text]),
    }),
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_print_moment', parameters: ['BIGINT', 'VARCHAR', 'BOOLEAN'], returns: 'VARCHAR' },
      ({ format }, micros, template, zoned) =>
        template === ''
          ? null
          : printMoment(templateOf(template), micros, zoned ? timeZoneNamed(format.timeZone) : undefined),
    ),
    hostFunction(
      { name: 'duckgres_print_interval', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, interval, template) => printSpan(templateOf(template), intervalOf(interval)),
    ),
    hostFunction(
      { name: 'duckgres_read_moment', parameters: ['VARCHAR', 'VARCHAR', 'BOOLEAN'], returns: 'BIGINT' },
      ({ format }, text, template, zoned) => {
        const { local, offset } = readMoment(templateOf(template), text);
        if (!zoned) return local;
        return (
          local -
          BigInt(
            (offset ?? timeZoneNamed(format.timeZone).offsetOfLocal(Math.floor(Number(local) / MICROS_PER_SECOND))) *
              MICROS_PER_SECOND,
          )
        );
      },
    ),
    hostFunction(
      { name: 'duckgres_print_number', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, text, template) => printNumber(text, template),
    ),
    hostFunction(
      { name: 'duckgres_print_float', parameters: ['DOUBLE', 'VARCHAR', 'INTEGER'], returns: 'VARCHAR' },
      (_, value, template, digits) => printNumber(String(value), template, digits),
    ),
    hostFunction(
      { name: 'duckgres_read_number', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, text, template) => readNumber(text, template),
    ),
  ],
};
