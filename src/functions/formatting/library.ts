import { SQL, type Sql } from '../../sql/fragment.js';
import { exactly, fromExact, isInteger, numericText } from '../../translate/coercion/numeric.js';
import { evaluatedOnce, withValue } from '../../translate/evaluate-once.js';
import { constant, Expr } from '../../translate/expr.js';
import { type Call, type Emit, hostFunction, type Library, scalar } from '../../translate/library.js';
import { required } from '../../translate/parse/nodes.js';
import { T } from '../../types/builtin.js';
import { MICROS_PER_SECOND } from '../../types/datetime/calendar.js';
import { intervalOf } from '../../types/datetime/stored.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import { instantOf, localReading } from '../datetime/session-zone.js';
import { all, knownText } from '../shorthand.js';
import { parsedInstant, parsedMoment, printedMoment, printedSpan } from './compile-moment.js';
import { numberLayout, parsedNumber, scientificSql } from './compile-number.js';
import { printMoment, printSpan } from './print-moment.js';
import { DOUBLE_DIGITS, printFloat, printInteger, printNumber } from './print-number.js';
import { readMoment } from './read-moment.js';
import { readNumber } from './read-number.js';
import { type Field, parseTemplate } from './template.js';

let last: { readonly text: string; readonly pieces: readonly (Field | string)[] } | undefined;

function templateOf(text: string): readonly (Field | string)[] {
  if (last?.text !== text) last = { text, pieces: parseTemplate(text) };
  return last.pieces;
}

/** DuckDB knows few fixed offsets but whole hours. */
const engineKnowsZone = ({ session }: Call): boolean => timeZoneNamed(session.format.timeZone).engineName !== undefined;

const momentText: Emit = (call, moment, template) => {
  const zoned = moment.type.oid === T.timestamptz.oid;
  const byHost = (of: Expr): Sql => SQL`duckgres_print_moment(epoch_us(${of}), ${template}, ${zoned})`;
  const pieces = parseTemplate(knownText(template) ?? '');
  if (!printedMoment(pieces, moment, zoned) || (zoned && !engineKnowsZone(call))) return byHost(moment);
  const print = (local: Expr): Sql => required(printedMoment(pieces, local, zoned));
  return evaluatedOnce(
    moment,
    (of) => SQL`coalesce(${evaluatedOnce(zoned ? localReading(of) : of, print)}, ${byHost(of)})`,
  );
};

const spanText: Emit = (_, span, template) => {
  const byHost = (of: Expr): Sql => SQL`duckgres_print_interval(CAST(${of} AS VARCHAR), ${template})`;
  const pieces = parseTemplate(knownText(template) ?? '');
  if (!printedSpan(pieces, span)) return byHost(span);
  return evaluatedOnce(span, (of) => SQL`coalesce(${printedSpan(pieces, of)}, ${byHost(of)})`);
};

const momentOfText: Emit = (call, text, template) => {
  const zoned = call.returns.oid === T.timestamptz.oid;
  const pieces = parseTemplate(knownText(template) ?? '');
  const byHost = (of: Expr): Sql => {
    const micros = SQL`duckgres_read_moment(${of}, ${template}, ${zoned})`;
    return zoned ? SQL`make_timestamptz(${micros})` : SQL`CAST(make_timestamp(${micros}) AS DATE)`;
  };
  if (zoned && parsedInstant(pieces, text))
    return evaluatedOnce(text, (of) => SQL`coalesce(${parsedInstant(pieces, of)}, ${byHost(of)})`);
  if (!parsedMoment(pieces, text) || (zoned && !engineKnowsZone(call))) return byHost(text);
  return evaluatedOnce(text, (of) => {
    const local = required(parsedMoment(pieces, of));
    const quick = zoned ? evaluatedOnce(new Expr(local, T.timestamp), instantOf) : SQL`CAST(${local} AS DATE)`;
    return SQL`coalesce(${quick}, ${byHost(of)})`;
  });
};

const floatText: Emit = (_, value, template) => {
  const byHost = (float: Expr): Sql => SQL`duckgres_print_float(${float}, ${template}, ${DOUBLE_DIGITS})`;
  const written = knownText(template) ?? '';
  if (scientificSql(written, value))
    return evaluatedOnce(value, (float) => SQL`coalesce(${scientificSql(written, float)}, ${byHost(float)})`);
  const layout = numberLayout(written);
  if (!layout || layout.digits > DOUBLE_DIGITS) return byHost(value);
  return evaluatedOnce(
    value,
    (float) =>
      SQL`coalesce(${withValue(SQL`printf('%.${layout.decimals}f', ${float})`, layout.print)}, ${byHost(float)})`,
  );
};

const numberText: Emit = (call, value, template) => {
  const byHost = (digits: Sql): Sql => SQL`duckgres_print_number(${digits}, ${template})`;
  const number = call.cast(value, T.numeric);
  const layout = numberLayout(knownText(template) ?? '');
  if (!layout)
    return value.type.oid === T.int4.oid
      ? SQL`duckgres_print_integer(${value}, ${template})`
      : byHost(numericText(number));
  const isRounded = isInteger(value.type) && layout.decimals === 0;
  const rounded = isRounded ? value : call.invoke('round', number, constant(T.int4, layout.decimals));
  return withValue(call.text(rounded), (digits) => SQL`coalesce(${layout.print(digits)}, ${byHost(digits)})`);
};

const numberOfText: Emit = (_, text, template) => {
  const byHost = (of: Expr): Sql => exactly('+', SQL`duckgres_read_number(${of}, ${template})`);
  const written = knownText(template) ?? '';
  if (!parsedNumber(written, text)) return fromExact(byHost(text), [text]);
  return fromExact(
    evaluatedOnce(text, (of) => SQL`coalesce(${parsedNumber(written, of)}, ${byHost(of)})`),
    [text],
  );
};

export const FORMATTING: Library = {
  routines: [
    ...['numeric', 'int4', 'int8'].map((type) => scalar(`to_char(${type}, text) text`, numberText)),
    ...all(scalar, {
      'to_char(float8, text) text': floatText,
      'to_char(float4, text) text': 'duckgres_print_float(CAST($1 AS DOUBLE), $2, 6)',
      'to_char(timestamp, text) text': momentText,
      'to_char(timestamptz, text) text': momentText,
      'to_char(interval, text) text': spanText,
      'to_date(text, text) date': momentOfText,
      'to_timestamp(text, text) timestamptz': momentOfText,
      'to_number(text, text) numeric': numberOfText,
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
      (_, value, template, digits) => printFloat(value, template, digits),
    ),
    hostFunction(
      { name: 'duckgres_print_integer', parameters: ['INTEGER', 'VARCHAR'], returns: 'VARCHAR' },
      (_, value, template) => printInteger(value, template),
    ),
    hostFunction(
      { name: 'duckgres_read_number', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, text, template) => readNumber(text, template),
    ),
  ],
};
