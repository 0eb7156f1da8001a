/** The SQL of a cast that is known to be allowed. */

import { raiseSql } from '../../engine/raise.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import type { Coercion } from '../../types/descriptor.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, Expr, sharing, stored } from '../expr.js';
import type { Scope } from '../scope.js';
import { isObjectId } from './casts.js';
import { fromExact, isFloat, isInteger, isNumeric } from './numeric.js';
import { numericOfText, numericToFloat, numericToInteger, toNumeric } from './numeric-casts.js';
import { inputText, outputText } from './text-io.js';

function toStringType(text: Expr, to: SqlType, coercion: Coercion): Expr {
  const { blankPadded } = traitsOf(to);
  const trimmed = (sql: Sql): Sql => (blankPadded ? SQL`rtrim(${sql}, ' ')` : sql);
  const length = to.typmod - 4;
  const fits = length < 0 || (text.type.category === 'S' && text.type.typmod >= 4 && text.type.typmod <= to.typmod);
  if (fits)
    return blankPadded && !traitsOf(text.type).blankPadded ? derived(trimmed(text.sql), to, [text]) : text.as(to);
  if (coercion === 'explicit') return derived(trimmed(SQL`left(${text}, ${length})`), to, [text]);
  const tooLong = raiseSql('string_data_right_truncation', quoteText(`value too long for type ${formatType(to)}`));
  const checked = sharing(
    [text],
    (of) => SQL`CASE WHEN length(rtrim(${of}, ' ')) > ${length} THEN ${tooLong} ELSE left(${of}, ${length}) END`,
  );
  return derived(trimmed(checked), to, [text]);
}

function fromJsonb(value: Expr, to: SqlType, scope: Scope): Expr {
  const wanted = to.oid === T.bool.oid ? '^[tf]' : '^[-0-9]';
  const mismatch = raiseSql(
    'invalid_parameter_value',
    quoteText(`cannot cast this jsonb value to type ${formatType(to)}`),
  );
  const checked = sharing(
    [stored(value, T.text)],
    (text) => SQL`CASE WHEN NOT regexp_matches(${text}, '${wanted}') THEN ${mismatch} ELSE ${text} END`,
  );
  if (to.oid === T.bool.oid) return derived(SQL`CAST(${checked} AS BOOLEAN)`, to, [value]);
  return convert(scope, fromExact(checked, [value]), to, 'explicit');
}

const SPECIAL: Readonly<Record<string, (value: Expr, to: SqlType) => Sql>> = {
  'bool>text': (value) => SQL`CAST(${value} AS VARCHAR)`,
  'time>interval': (value) => SQL`to_microseconds(epoch_us(${value}))`,
  'interval>time': (value) => SQL`(TIME '00:00' + ${value})`,
  'timestamptz>time': (value) => SQL`CAST(CAST(${value} AS TIMESTAMP) AS TIME)`,
  'json>jsonb': (value) => inputText(stored(stored(value, T.json), T.text), T.jsonb),
  'char>int4': (value) => SQL`ascii(${value})`,
  'int4>char': (value) => SQL`chr(${value})`,
  'int4>bit': (value, to) =>
    SQL`CAST(right(CAST(CAST(CAST(${value} AS BIGINT) AS BIT) AS VARCHAR), ${Math.max(1, to.typmod)}) AS BIT)`,
  'int8>bit': (value, to) => SQL`CAST(right(CAST(CAST(${value} AS BIT) AS VARCHAR), ${Math.max(1, to.typmod)}) AS BIT)`,
};

function toBits(value: Expr, to: SqlType, coercion: Coercion): Sql {
  const text = stored(value, T.text);
  if (coercion !== 'explicit') return inputText(text, to);
  return SQL`CAST(${to.oid === T.bit.oid ? SQL`rpad(${text}, ${to.typmod}, '0')` : SQL`left(${text}, ${to.typmod})`} AS BIT)`;
}

/** A numeric with no modifier keeps the storage that suits the value. */
export function convert(scope: Scope, value: Expr, to: SqlType, coercion: Coercion): Expr {
  const from = value.type;
  const special = SPECIAL[`${from.name}>${to.category === 'S' ? 'text' : to.name}`];
  if (to.category === 'S') {
    const text =
      from.category === 'S'
        ? stored(value, { ...from, storage: 'VARCHAR' })
        : derived(special?.(value, to) ?? outputText(scope, value), T.text, [value]);
    return toStringType(text, to, coercion);
  }
  if (special) return derived(special(value, to), to, [value]);
  if (from.category === 'S' && isNumeric(to)) return numericOfText(stored(value, T.text), to);
  if (from.category === 'S')
    return derived(to.oid === T.char.oid ? SQL`left(${value}, 1)` : inputText(stored(value, T.text), to), to, [value]);
  if (from.oid === T.jsonb.oid && to.category !== 'U') return fromJsonb(value, to, scope);
  if (isNumeric(to)) return toNumeric(value, to);
  if (isInteger(to) && !isObjectId(from)) return isNumeric(from) ? numericToInteger(value, to) : stored(value, to);
  if (isFloat(to) && isNumeric(from)) return numericToFloat(value, to);
  const converted = stored(value, to);
  if (to.typmod < 0 || (from.oid === to.oid && from.typmod === to.typmod) || isObjectId(to)) return converted;
  if (to.category === 'V') return derived(toBits(converted, to, coercion), to, [value]);
  if (to.typmod === 6) return converted;
  const unrounded = new Expr(converted.sql, { ...to, typmod: -1 }, converted.facts);
  return derived(inputText(derived(outputText(scope, unrounded), T.text, [value]), to), to, [value]);
}
