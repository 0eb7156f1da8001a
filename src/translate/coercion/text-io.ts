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
import { derived, Expr, mapList, sharing } from '../expr.js';
import { hostFunction } from '../library.js';
import { emit, fillTemplate } from '../routines/emit.js';
import type { Scope } from '../scope.js';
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

/** SQL for what the type's output function gives. */
export function outputText(scope: Scope, value: Expr): Sql {
  const { type } = value;
  const { format } = scope.analyzer.session;
  const native = (of: Expr): Sql => (of.type.storage === 'VARCHAR' ? of.sql : SQL`CAST(${of} AS VARCHAR)`);
  if (type.category === 'A') return arrayText(scope, value);
  if (type.fields) return recordText(scope, value);
  if (type.schema !== undefined) return native(value);
  if (isNumeric(type)) return numericText(value);
  const { output, blankPadded, printedByCodec } = traitsOf(type);
  if (output) return fillTemplate(output, [value]);
  if (blankPadded && type.typmod > 4) return SQL`rpad(${value}, ${type.typmod - 4}, ' ')`;
  const byName = isObjectName(type) && scope.analyzer.registry.cast(type.name, 'text');
  if (byName) return emit(scope, byName, [value], T.text).sql;
  if (!printedByCodec) return native(value);
  const byCodec = (of: Expr): Sql => SQL`duckgres_to_text(${type.oid}, ${native(of)})`;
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
  if (type.fields || type.oid === T.record.oid) throw unsupported('input of anonymous composite types');
  const scalar = type.element ?? type;
  const byCodec = (of: Expr): Sql =>
    castFromText(
      type,
      SQL`duckgres_from_text(${scalar.oid}, ${scalar.typmod}, ${quoteText(scalar.storage)}, ${type.dimensions ?? 0}, ${of})`,
    );
  const plain = type.typmod < 0 || isNumeric(type) ? traitsOf(type).plainInput : undefined;
  if (!plain) return byCodec(text);
  return sharing(
    [text],
    (of) =>
      SQL`CASE WHEN regexp_full_match(${of}, '${plain}') THEN CAST(${of} AS ${type.storage}) ELSE ${byCodec(of)} END`,
  );
}
