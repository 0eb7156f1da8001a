import { arrayOf, T } from './builtin.js';
import { parseBinary, parseText, withDimensionsOf } from './codec.js';
import { isList } from './codecs/contract.js';
import { fitsShape } from './codecs/numeric.js';
import { type Decimal, parseDecimal, wholeDigits, withoutTrailingZeros } from './decimal.js';
import { encodingNamed } from './encoding.js';
import { MAX_DIGITS, numericIn, numericTypeOf, storedShape, tooManyDigits } from './numeric-type.js';
import type { FormatSettings, SqlType, TypedValue, Value } from './sql-type.js';

/** A numeric that is read without regard to any storage. */
const ANY_NUMERIC = numericIn('DOUBLE');

function leaves(value: Value): string[] {
  if (isList(value)) return value.flatMap(leaves);
  return value === null ? [] : [String(value)];
}

/** `planned` if it holds all of `texts`, which spares a new plan; or else a numeric that does. */
function numericFor(planned: SqlType, texts: readonly string[], keepScale: boolean): SqlType {
  const decimals = texts.map(parseDecimal).filter((decimal) => decimal !== undefined);
  if (decimals.length < texts.length) return ANY_NUMERIC;
  const shape = storedShape(planned);
  const shownScale = (decimal: Decimal): number | undefined =>
    planned.padded ? withoutTrailingZeros(decimal).scale : shape?.scale;
  const holds = (decimal: Decimal): boolean =>
    shape !== undefined && fitsShape(decimal, shape) && (!keepScale || shownScale(decimal) === decimal.scale);
  if (decimals.every(holds)) return planned;
  const [only] = texts;
  if (only !== undefined && texts.length === 1) return numericTypeOf(only);
  const scale = decimals.reduce((most, decimal) => Math.max(most, decimal.scale), 0);
  const tooLong = texts.find(
    (_, index) => decimals[index] && Math.max(0, wholeDigits(decimals[index])) + scale > MAX_DIGITS,
  );
  if (tooLong) throw tooManyDigits(tooLong);
  return {
    ...numericIn(`DECIMAL(${MAX_DIGITS},${scale})`),
    padded: decimals.some((decimal) => decimal.scale !== scale),
  };
}

/**
 * Reads a parameter of Bind. The result's type has another storage than `type` when the value needs one: a numeric
 * with more digits, or an array with more dimensions. `keepScale` asks the same for `1.50`, whose zero would be lost.
 */
export function parseParameter(
  type: SqlType,
  bytes: Uint8Array,
  binary: boolean,
  format: FormatSettings,
  keepScale: boolean,
): TypedValue {
  const read = (as: SqlType): Value =>
    binary ? parseBinary(as, bytes, format) : parseText(as, encodingNamed(format.clientEncoding).decode(bytes), format);
  const scalar = type.element ?? type;
  if (scalar.oid !== T.numeric.oid || scalar.typmod >= 0) {
    const value = read(type);
    return { type: withDimensionsOf(type, value), value };
  }
  const value = read(type.element ? arrayOf(ANY_NUMERIC) : ANY_NUMERIC);
  const numeric = numericFor(scalar, leaves(value), keepScale);
  return { type: type.element ? withDimensionsOf(arrayOf(numeric, type.dimensions), value) : numeric, value };
}
