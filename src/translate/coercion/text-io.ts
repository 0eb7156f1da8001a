/** Values to and from their text, in SQL: natively where DuckDB agrees with PostgreSQL, or else by the codecs. */

import { raiseSql } from '../../engine/raise.js';
import { unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, builtinWithOid, isObjectName, T, traitsOf } from '../../types/builtin.js';
import { castableText, castFromText } from '../../types/castable-text.js';
import { formatText, parseText } from '../../types/codec.js';
import { checkDimensions, memberType } from '../../types/literal.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { memberNames } from '../../types/storage.js';
import { timeZoneNamed } from '../../types/time-zone.js';
import { evaluatedOnce, withValue } from '../evaluate-once.js';
import { derived, Expr, mapList, sharing } from '../expr.js';
import { hostFunction } from '../library.js';
import { emit, fillTemplate } from '../routines/emit.js';
import type { Scope } from '../scope.js';
import { isNumeric, numericText } from './numeric.js';
import { plainInputOf } from './plain-input.js';
import { spelled, withSpelling } from './spelled.js';

let lastInput: { readonly scalar: SqlType; readonly dimensions: number; readonly type: SqlType } | undefined;

/** It is the same for each row of a vector. */
function inputType(oid: number, typmod: number, storage: string, dimensions: number): SqlType {
  const known = lastInput?.dimensions === dimensions ? lastInput : undefined;
  if (known?.scalar.oid === oid && known.scalar.typmod === typmod && known.scalar.storage === storage)
    return known.type;
  const scalar = { ...(builtinWithOid(oid) ?? T.text), typmod, storage };
  lastInput = { scalar, dimensions, type: dimensions > 0 ? arrayOf(scalar, dimensions) : scalar };
  return lastInput.type;
}

export const TEXT_IO = [
  // A user's type is described in full, since a stored expression may be computed while the type is being changed.
  hostFunction(
    { name: 'duckgres_read_as', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
    ({ format }, description, text) => {
      const type: SqlType = JSON.parse(description);
      const value = parseText(type, text, format);
      checkDimensions(type, value);
      return castableText(type, value);
    },
  ),
  /** Whether the session prints a type in the default way. DuckDB asks once, as it plans a query, so a view follows its reader. */
  hostFunction({ name: 'duckgres_prints_plainly', parameters: ['INTEGER'], returns: 'BOOLEAN' }, ({ format }, oid) => {
    if (oid === T.timestamp.oid) return format.dateStyle === 'ISO';
    if (oid === T.timestamptz.oid)
      return format.dateStyle === 'ISO' && timeZoneNamed(format.timeZone).fixedOffset === 0;
    return oid === T.interval.oid ? format.intervalStyle === 'postgres' : format.extraFloatDigits > 0;
  }),
  hostFunction({ name: 'duckgres_date_order', parameters: [], returns: 'VARCHAR' }, ({ format }) => format.dateOrder),
  /** DuckDB has the session's time zone, unless that is a fixed offset with minutes. */
  hostFunction({ name: 'duckgres_shares_zone', parameters: [], returns: 'BOOLEAN' }, ({ format }) => {
    const { engineName, fixedOffset = 0 } = timeZoneNamed(format.timeZone);
    return engineName !== undefined && fixedOffset % 3600 === 0;
  }),
  hostFunction(
    { name: 'duckgres_to_text', parameters: ['INTEGER', 'VARCHAR'], returns: 'VARCHAR' },
    ({ format }, oid, stored) => {
      const type = builtinWithOid(oid) ?? T.text;
      const needsParsing = type.category === 'N' || oid === T.bytea.oid;
      return formatText(type, needsParsing ? parseText(type, stored, format) : stored, format);
    },
  ),
  hostFunction(
    {
      name: 'duckgres_from_text',
      parameters: ['INTEGER', 'INTEGER', 'VARCHAR', 'INTEGER', 'VARCHAR'],
      returns: 'VARCHAR',
    },
    ({ format }, oid, typmod, storage, dimensions, text) => {
      const type = inputType(oid, typmod, storage, dimensions);
      const value = parseText(type, text, format);
      if (type.category === 'A') checkDimensions(type, value);
      return castableText(type, value);
    },
  ),
];

export function fieldOf(record: Expr, index: number): Expr {
  const { fields = [] } = record.type;
  const field = fields[index];
  if (!field) throw unsupported('a record whose fields are not known');
  const member = record.facts.members?.[index];
  if (member) return member;
  const sql = SQL`(${record}).${quoteName(memberNames(fields)[index] ?? field.name)}`;
  const held = derived(sql, field.type, [record], { simple: record.facts.simple });
  return record.facts.spelling ? withSpelling(held, fieldOf(spelled(record), index)) : held;
}

function quotedWhere(pattern: string, text: Sql, escaped: string): Sql {
  return sharing(
    [new Expr(text, T.text)],
    (item) =>
      SQL`CASE WHEN regexp_matches(${item}, ${quoteText(pattern)}) THEN '"' || regexp_replace(${item}, '["\\\\]', '${escaped}', 'g') || '"' ELSE ${item} END`,
  );
}

function arrayText(scope: Scope, array: Expr): Sql {
  const member = memberType(array.type);
  const { delimiter = ',' } = traitsOf(array.type.element ?? member);
  const items = mapList(array, member, (item) => {
    const text = outputText(scope, item);
    return SQL`coalesce(${member.element ? text : quotedWhere(`^$|^(?i:null)$|[{}${delimiter}"\\\\\\s]`, text, '\\\\\\0')}, 'NULL')`;
  });
  return array.type.element
    ? SQL`('{' || array_to_string(${items}, '${delimiter}') || '}')`
    : SQL`array_to_string(${items}, ' ')`;
}

function recordText(scope: Scope, value: Expr): Sql {
  return sharing([value], (record) => {
    const fields = (record.type.fields ?? []).map(
      (_, index) =>
        SQL`coalesce(${quotedWhere('^$|[(),"\\\\\\s]', outputText(scope, fieldOf(record, index)), '\\0\\0')}, '')`,
    );
    return SQL`CASE WHEN ${record} IS NOT NULL THEN '(' || ${SQL.join(fields, " || ',' || ")} || ')' END`;
  });
}

/** From `limit` on, PostgreSQL prints an exponent. */
const plainFloat =
  (limit: string) =>
  (float: Expr): Sql =>
    SQL`CASE WHEN abs(CAST(${float} AS DOUBLE)) >= 1e-4 AND abs(${float}) < ${limit} THEN
      CASE WHEN ${float} = trunc(${float}) THEN CAST(CAST(${float} AS BIGINT) AS VARCHAR) ELSE CAST(${float} AS VARCHAR) END
    WHEN ${float} = 0 AND CAST(${float} AS VARCHAR) = '0.0' THEN '0' END`;

/** An instant in UTC, from the year 1 on. */
export const utcText = (instant: Expr): Sql =>
  SQL`CASE WHEN epoch_us(${instant}) >= epoch_us(DATE '0001-01-01') THEN CAST(make_timestamp(epoch_us(${instant})) AS VARCHAR) || '+00' END`;

/** By OID, the text of the values that need no exponent, no era and no mixed signs; NULL for the others. */
const PLAIN_OUTPUT: Readonly<Record<number, (value: Expr) => Sql>> = {
  // Between two shortest texts, DuckDB prints all of a real's digits. There are then more than eight.
  [T.float4.oid]: (float) =>
    withValue(
      plainFloat('1e6')(float),
      (text) => SQL`CASE WHEN strlen(replace(ltrim(${text}, '-0.'), '.', '')) <= 8 THEN ${text} END`,
    ),
  [T.float8.oid]: plainFloat('1e15'),
  [T.money.oid]: (amount) =>
    withValue(
      SQL`CAST(TRY_CAST(${amount} AS DECIMAL(18,2)) AS VARCHAR)`,
      (digits) => SQL`CASE WHEN starts_with(${digits}, '-') THEN '-$' ELSE '$' END
        || format('{:,}', abs(CAST(left(${digits}, -3) AS BIGINT))) || right(${digits}, 3)`,
    ),
  [T.interval.oid]: (span) =>
    withValue(
      SQL`CAST(${span} AS VARCHAR)`,
      (text) => SQL`CASE WHEN NOT contains(${text}, '-') THEN replace(${text}, 'month', 'mon') END`,
    ),
  [T.timestamptz.oid]: utcText,
};

/** An instant in any zone that DuckDB has. Since 1973 no offset has had seconds, which DuckDB's text would drop. */
export const zonedText = (instant: Expr): Sql =>
  SQL`CASE WHEN epoch_us(${instant}) >= epoch_us(DATE '1973-01-01') THEN CAST(${instant} AS VARCHAR) END`;

/** SQL for what the type's output function gives. */
export function outputText(scope: Scope, value: Expr): Sql {
  const { type } = value;
  const { format } = scope.analyzer.session;
  const native = (of: Expr): Sql => (of.type.storage === 'VARCHAR' ? of.sql : SQL`CAST(${of} AS VARCHAR)`);
  if (type.category === 'A') return arrayText(scope, spelled(value));
  if (type.fields) return recordText(scope, spelled(value));
  if (type.schema !== undefined) return native(value);
  if (isNumeric(type)) return numericText(value);
  const { output, blankPadded, printedByCodec } = traitsOf(type);
  if (output && type.oid === T.bytea.oid && format.byteaOutput === 'escape')
    return SQL`duckgres_to_text(${type.oid}, ${fillTemplate(output, [value])})`;
  if (output) return fillTemplate(output, [value]);
  if (blankPadded && type.typmod > 4) return SQL`rpad(${value}, ${type.typmod - 4}, ' ')`;
  const byName = isObjectName(type) && scope.analyzer.registry.cast(type.name, 'text');
  if (byName) return emit(scope, byName, [value], T.text).sql;
  if (!printedByCodec) return native(value);
  // DuckDB's text of an instant drops the seconds of a zone's offset, as before 1900.
  const exact = (of: Expr): Sql =>
    type.oid === T.timestamptz.oid ? SQL`CAST(timezone('UTC', ${of}) AS VARCHAR)` : native(of);
  const byCodec = (of: Expr): Sql => SQL`duckgres_to_text(${type.oid}, ${exact(of)})`;
  const plain = value.isConstant ? undefined : PLAIN_OUTPUT[type.oid];
  const zoned = (of: Expr): Sql | string =>
    type.oid === T.timestamptz.oid
      ? SQL` WHEN duckgres_prints_plainly(${T.timestamp.oid}) AND duckgres_shares_zone() THEN ${zonedText(of)}`
      : '';
  if (plain)
    return evaluatedOnce(
      value,
      (of) =>
        SQL`coalesce(CASE WHEN duckgres_prints_plainly(${type.oid}) THEN ${plain(of)}${zoned(of)} END, ${byCodec(of)})`,
    );
  if (format.dateStyle !== 'ISO' || printedByCodec === 'always') return byCodec(value);
  return sharing(
    [value],
    (moment) => SQL`CASE WHEN ${moment} < DATE '0001-01-01' THEN ${byCodec(moment)} ELSE ${native(moment)} END`,
  );
}

function enumInput(text: Expr, type: SqlType): Sql {
  const message = (label: Expr): Sql =>
    SQL`${quoteText(`invalid input value for enum ${formatType(type)}: "`)} || ${label} || '"'`;
  return sharing(
    [text],
    (label) =>
      SQL`CASE WHEN ${label} IS NOT NULL AND TRY_CAST(${label} AS ${type.storage}) IS NULL
        THEN ${raiseSql('invalid_text_representation', message(label))}
        ELSE CAST(${label} AS ${type.storage}) END`,
  );
}

/** SQL for what the type's input function makes of a text. */
export function inputText(text: Expr, type: SqlType): Sql {
  if (type.labels) return enumInput(text, type);
  const scalar = type.element ?? type;
  if (scalar.oid === T.record.oid) throw unsupported('input of anonymous composite types');
  if (scalar.schema !== undefined)
    return castFromText(type, SQL`duckgres_read_as(${quoteText(JSON.stringify(type))}, ${text})`);
  const byCodec = (of: Expr): Sql =>
    castFromText(
      type,
      SQL`duckgres_from_text(${scalar.oid}, ${scalar.typmod}, ${quoteText(scalar.storage)}, ${type.dimensions ?? 0}, ${of})`,
    );
  const plain = plainInputOf(type);
  if (type.oid === T.bytea.oid)
    return evaluatedOnce(text, (of) => SQL`CASE WHEN contains(${of}, '\\') THEN ${byCodec(of)} ELSE encode(${of}) END`);
  if (!plain) return byCodec(text);
  return evaluatedOnce(text, (of) => SQL`coalesce(${plain(of)}, ${byCodec(of)})`);
}
