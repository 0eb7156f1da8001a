/** Casts to and from `numeric`. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { holds, roomForText } from '../../types/numeric-room.js';
import { declaredShape } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import { withValue } from '../evaluate-once.js';
import { constant, derived, Expr, sharing, stored } from '../expr.js';
import {
  APPROXIMATE,
  asVarying,
  exactly,
  FAST_DIGITS,
  floatDigits,
  fromExact,
  isFloat,
  isNumeric,
  isVarying,
  nearestDouble,
  numericHolding,
  numericText,
  operandSql,
  shapeOf,
} from './numeric.js';
import { roundedSql } from './numeric-estimate.js';
import { computed, repeating } from './numeric-formula.js';
import { heldExactly, noRoomSql } from './numeric-parts.js';
import { inputText } from './text-io.js';

/** Between these sizes, the digits have no exponent. */
function ofFloat(value: Expr): Expr {
  const isReal = value.type.storage === 'FLOAT';
  const digits = (float: Expr): Sql =>
    repeating(
      [float],
      (of) => SQL`CASE WHEN abs(${of}) NOT BETWEEN 0.001 AND ${isReal ? '99999' : '1e14'}
      THEN CASE WHEN ${of} = 0 THEN '0' ELSE ${exactly('plain', floatDigits(of))} END
      ELSE ${floatDigits(of)} END`,
    );
  // Six digits are too few for the float itself to serve as an estimate.
  return computed(isReal ? 'real' : 'float', [value], digits);
}

/** A number as PostgreSQL would print it, which needs no reading. */
const PRINTED = String.raw`(0|-?[1-9][0-9]*)(\.[0-9]+)?|-0\.0*[1-9][0-9]*`;

export function numericOfText(text: Expr, to: SqlType): Expr {
  const shape = shapeOf(to);
  if (to.typmod < 0 || !shape) {
    const read = (of: Expr): Sql => SQL`duckgres_from_text(${T.numeric.oid}, -1, '${APPROXIMATE.storage}', 0, ${of})`;
    return fromExact(
      sharing(
        [text],
        (of) => SQL`CASE WHEN NOT regexp_full_match(${of}, '${PRINTED}') THEN ${read(of)} ELSE ${of} END`,
      ),
      [text],
    );
  }
  if (declaredShape(to)?.scale !== shape.scale) return toNumeric(numericOfText(text, T.numeric), to);
  const whole = Math.min(shape.precision, FAST_DIGITS) - shape.scale;
  if (whole <= 0) return derived(inputText(text, to), to, [text]);
  // DuckDB reads a wide DECIMAL sixty times slower than a narrow one.
  const narrow = `-?[0-9]{1,${whole}}${shape.scale > 0 ? String.raw`(\.[0-9]{1,${shape.scale}})?` : ''}`;
  const sql = sharing(
    [text],
    (of) => SQL`CASE WHEN NOT regexp_full_match(${of}, '${narrow}') THEN ${inputText(of, to)}
      ELSE CAST(CAST(${of} AS DECIMAL(${whole + shape.scale},${shape.scale})) AS ${to.storage}) END`,
  );
  return derived(sql, to, [text]);
}

export function toNumeric(given: Expr, to: SqlType): Expr {
  const value = isFloat(given.type) ? ofFloat(given) : given;
  const declared = declaredShape(to);
  if (declared && declared.scale < 0)
    return derived(SQL`CAST(${exactly('finite round', value, SQL`'${declared.scale}'`)} AS ${to.storage})`, to, [
      value,
    ]);
  if (declared) return derived(roundedSql('round', value, declared.scale, to.storage), to, [value]);
  return isNumeric(value.type) ? value : stored(value, numericHolding([value.type]));
}

/** DuckDB rounds a DECIMAL as PostgreSQL does, away from zero. */
export function numericToInteger(value: Expr, to: SqlType): Expr {
  const shape = shapeOf(value.type);
  if (shape && (shape.precision <= FAST_DIGITS || shape.scale === 0)) return stored(value, to);
  return derived(roundedSql('round', value, 0, to.storage), to, [value]);
}

/** With more decimals, a DOUBLE can land on a tie between two reals that the number itself misses. */
const MAX_REAL_SCALE = 8;

/** A shorter text is within the range of either float. */
const MAX_SAFE_FLOAT_LENGTH = 38;

/** A DECIMAL of more digits than a float has is divided by its scale in floating point, which can be off in the last digit. */
export function numericToFloat(value: Expr, to: SqlType): Expr {
  const shape = shapeOf(value.type);
  if (value.type.storage === 'DOUBLE') return stored(value, to);
  if (shape && shape.precision <= 15 && (to.storage === 'DOUBLE' || shape.scale <= MAX_REAL_SCALE))
    return stored(stored(value, T.float8), to);
  const read = (digits: Sql): Sql => SQL`CAST(${digits} AS ${to.storage})`;
  const unpadded = derived(value.sql, { ...value.type, padded: false }, [], { simple: value.facts.simple });
  if (shape) return derived(read(numericText(unpadded)), to, [value]);
  const checked = (digits: Sql): Sql => SQL`CASE WHEN strlen(${digits}) > ${MAX_SAFE_FLOAT_LENGTH}
    THEN ${inputText(new Expr(digits, T.text, { simple: true }), to)} ELSE ${read(digits)} END`;
  return derived(withValue(numericText(value), checked), to, [value]);
}

/** Gives a numeric the very storage of `to`, which has no declared scale to round it to. `column` is where it goes. */
export function fitNumeric(value: Expr, to: SqlType, column = ''): Expr {
  if (isVarying(to)) return asVarying(value);
  const [from, shape] = [shapeOf(value.type), shapeOf(to)];
  if (!shape) return derived(nearestDouble(value), to, [value]);
  const room = { whole: shape.precision - shape.scale, scale: shape.scale };
  const { constant: known } = value.facts;
  const isNumber = typeof known === 'string' && /\d$/.test(known);
  if (isNumber && holds(room, roomForText(known))) return constant(to, known);
  // Only in a column can the value be too large: any other type was chosen to hold it.
  if (from && from.scale <= room.scale && (column === '' || from.precision - from.scale <= room.whole))
    return stored(value, to);
  if (isNumber) return derived(noRoomSql(numericText(value), to, column), to, []);
  if (!from || from.scale > room.scale) return derived(heldExactly(operandSql(value), to, column), to, [value]);
  const checked = (of: Expr): Sql => SQL`CASE WHEN abs(${of}) >= ${10n ** BigInt(room.whole)}
    THEN ${noRoomSql(numericText(of), to, column)} ELSE CAST(${of} AS ${to.storage}) END`;
  return derived(sharing([value], checked), to, [value]);
}
