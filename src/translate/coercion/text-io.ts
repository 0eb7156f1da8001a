/** Values to and from their text, in SQL: natively where DuckDB agrees with PostgreSQL, or else by the codecs. */

import { raiseSql } from '../../engine/raise.js';
import { unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, builtinWithOid, T } from '../../types/builtin.js';
import { castableText, castFromText } from '../../types/castable-text.js';
import { formatText, parseText } from '../../types/codec.js';
import { checkDimensions, memberType } from '../../types/literal.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, Expr, mapList, sharing } from '../expr.js';
import { hostFunction } from '../library.js';
import type { Scope } from '../scope.js';
import { coerce } from './coerce.js';
import { isNumeric, numericText } from './numeric.js';

export const TEXT_IO = [
  hostFunction(
    { name: 'duckgres_to_text', parameters: ['INTEGER', 'VARCHAR'], returns: 'VARCHAR' },
    ({ format }, oid, stored) => {
      const type = builtinWithOid(oid) ?? T.text;
      return formatText(type, type.category === 'N' ? parseText(type, stored, format) : stored, format);
    },
  ),
  hostFunction(
    {
      name: 'duckgres_from_text',
      parameters: ['INTEGER', 'INTEGER', 'VARCHAR', 'INTEGER', 'VARCHAR'],
      returns: 'VARCHAR',
    },
    ({ format }, oid, typmod, storage, dimensions, text) => {
      const scalar = { ...(builtinWithOid(oid) ?? T.text), typmod, storage };
      const type = dimensions > 0 ? arrayOf(scalar, dimensions) : scalar;
      const value = parseText(type, text, format);
      checkDimensions(type, value);
      return castableText(type, value);
    },
  ),
];

export function fieldOf(record: Expr, index: number): Expr {
  const field = record.type.fields?.[index];
  if (!field) throw unsupported('a record whose fields are not known');
  return (
    record.facts.members?.[index] ??
    derived(SQL`(${record}).${quoteName(field.name)}`, field.type, [record], { simple: record.facts.simple })
  );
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
  const items = mapList(array, member, (item) => {
    const text = outputText(scope, item);
    return SQL`coalesce(${member.element ? text : quotedWhere('^$|^(?i:null)$|[{},"\\\\\\s]', text, '\\\\\\0')}, 'NULL')`;
  });
  return array.type.element ? SQL`('{' || array_to_string(${items}, ',') || '}')` : SQL`array_to_string(${items}, ' ')`;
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

const BY_CODEC = new Set(['float4', 'float8', 'date', 'timestamp', 'timestamptz', 'timetz', 'interval', 'cidr', 'tid']);

/** SQL for what the type's output function gives. */
export function outputText(scope: Scope, value: Expr): Sql {
  const { type } = value;
  const { format } = scope.analyzer.session;
  const native = (of: Expr): Sql => (of.type.storage === 'VARCHAR' ? of.sql : SQL`CAST(${of} AS VARCHAR)`);
  if (type.category === 'A') return arrayText(scope, value);
  if (type.fields) return recordText(scope, value);
  if (type.schema !== undefined) return native(value);
  if (isNumeric(type)) return numericText(value);
  if (type.name === 'bool') return SQL`CASE ${value} WHEN true THEN 't' WHEN false THEN 'f' END`;
  if (type.name === 'bytea') return SQL`('\\x' || lower(hex(${value})))`;
  if (type.name === 'bpchar' && type.typmod > 4) return SQL`rpad(${value}, ${type.typmod - 4}, ' ')`;
  if (type.name === 'json') return SQL`CAST(CAST(${value} AS JSON) AS VARCHAR)`;
  if (type.name.startsWith('reg')) return coerce(scope, value, T.text, 'explicit').sql;
  if (!BY_CODEC.has(type.name)) return native(value);
  const byCodec = (of: Expr): Sql => SQL`duckgres_to_text(${type.oid}, ${native(of)})`;
  if (format.dateStyle !== 'ISO' || (type.name !== 'date' && type.name !== 'timestamp')) return byCodec(value);
  return sharing(
    [value],
    (moment) => SQL`CASE WHEN ${moment} < DATE '0001-01-01' THEN ${byCodec(moment)} ELSE ${native(moment)} END`,
  );
}

const DATE = String.raw`[1-9]\d{3}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8]|30)`;

/** Spellings that DuckDB's cast reads as PostgreSQL does. */
const PLAIN_SPELLINGS: Readonly<Record<string, string>> = {
  int2: String.raw`-?\d{1,4}`,
  int4: String.raw`-?\d{1,9}`,
  int8: String.raw`-?\d{1,18}`,
  float8: String.raw`-?\d{1,30}(\.\d{1,30})?`,
  numeric: String.raw`-?\d{1,20}(\.\d{1,9})?`,
  bool: 'true|false',
  date: DATE,
  timestamp: String.raw`${DATE}[ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?`,
  uuid: '[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}',
};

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
  if (type.fields || type.oid === T.record.oid) throw unsupported('input of anonymous composite types');
  const scalar = type.element ?? type;
  const byCodec = (of: Expr): Sql =>
    castFromText(
      type,
      SQL`duckgres_from_text(${scalar.oid}, ${scalar.typmod}, ${quoteText(scalar.storage)}, ${type.dimensions ?? 0}, ${of})`,
    );
  const plain = type.typmod < 0 || isNumeric(type) ? PLAIN_SPELLINGS[type.name] : undefined;
  if (!plain) return byCodec(text);
  return sharing(
    [text],
    (of) =>
      SQL`CASE WHEN regexp_full_match(${of}, '${plain}') THEN CAST(${of} AS ${type.storage}) ELSE ${byCodec(of)} END`,
  );
}
