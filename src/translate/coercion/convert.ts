/** The SQL of a cast that is known to be allowed. */

import { raiseSql } from '../../engine/raise.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T, traitsOf } from '../../types/builtin.js';
import type { Coercion } from '../../types/descriptor.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { evaluatedOnce } from '../evaluate-once.js';
import { derived, Expr, sharing, stored } from '../expr.js';
import type { Scope } from '../scope.js';
import { isObjectId } from './casts.js';
import { fromExact, isFloat, isInteger, isNumeric } from './numeric.js';
import { numericOfText, numericToFloat, numericToInteger, toNumeric } from './numeric-casts.js';
import { leadingBits } from './plain-input.js';
import { inputText, outputText } from './text-io.js';

function toStringType(text: Expr, to: SqlType, coercion: Coercion): Expr {
  const { blankPadded, length: size } = traitsOf(to);
  // A `name` holds one byte less than its size.
  if (size && text.type.oid !== to.oid && !(text.isConstant && Buffer.byteLength(text.sql.text) < size)) {
    const cut = sharing(
      [text],
      (of) => SQL`CASE WHEN strlen(${of}) < ${size} THEN ${of} ELSE ${inputText(of, to)} END`,
    );
    return derived(cut, to, [text]);
  }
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
  'json>jsonb': (value) => inputText(stored(stored(value, T.json), T.text), T.jsonb),
};

function toBits(value: Expr, to: SqlType, coercion: Coercion): Sql {
  const text = stored(value, T.text);
  if (coercion !== 'explicit') return inputText(text, to);
  return SQL`CAST(${to.oid === T.bit.oid ? SQL`rpad(${text}, ${to.typmod}, '0')` : SQL`left(${text}, ${to.typmod})`} AS BIT)`;
}

/** Unlike input, an explicit cast cuts or pads. */
const bitsOfText = (text: Expr, to: SqlType): Sql =>
  evaluatedOnce(text, (of) => {
    const general = toBits(new Expr(inputText(of, T.varbit), T.varbit), to, 'explicit');
    return SQL`coalesce(${leadingBits(of, to.typmod)}, ${general})`;
  });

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
  if (from.category === 'S' && to.category === 'V' && to.typmod > 0 && coercion === 'explicit')
    return derived(bitsOfText(stored(value, T.text), to), to, [value]);
  if (from.category === 'S') return derived(inputText(stored(value, T.text), to), to, [value]);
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
