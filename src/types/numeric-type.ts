import { PgError } from '../pg/error.js';
import { T } from './builtin.js';
import { parseDecimal, wholeDigits, withoutTrailingZeros } from './decimal.js';
import type { SqlType } from './sql-type.js';

/** The most digits that DuckDB's DECIMAL holds. */
export const MAX_DIGITS = 38;

export interface DecimalShape {
  readonly precision: number;
  readonly scale: number;
}

/** A numeric with no modifier whose values are held as they are, unpadded. */
export function numericIn(storage: string): SqlType {
  return { ...T.numeric, storage, padded: false };
}

export function numericTypmod({ precision, scale }: DecimalShape): number {
  return ((precision << 16) | (scale & 0x7ff)) + 4;
}

/** What the user declared. The scale is a signed 11-bit field. */
export function declaredShape({ typmod }: SqlType): DecimalShape | undefined {
  return typmod < 4 ? undefined : { precision: (typmod - 4) >> 16, scale: ((typmod - 4) << 21) >> 21 };
}

/** What DuckDB holds; absent when that is not a DECIMAL. */
export function storedShape({ storage }: SqlType): DecimalShape | undefined {
  const match = /^DECIMAL\((\d+), ?(\d+)\)$/.exec(storage);
  return match ? { precision: Number(match[1]), scale: Number(match[2]) } : undefined;
}

export function tooManyDigits(text: string): PgError {
  return new PgError('numeric_value_out_of_range', `numeric value ${text} has more than ${MAX_DIGITS} digits`, {
    hint: 'Use double precision for such values.',
  });
}

/** The narrowest numeric that holds the number `text` exactly. NaN and the infinities need a DOUBLE. */
export function numericTypeOf(text: string): SqlType {
  const written = parseDecimal(text.trim());
  if (!written) return numericIn('DOUBLE');
  for (const decimal of [written, withoutTrailingZeros(written)]) {
    const precision = Math.max(1, Math.max(0, wholeDigits(decimal)) + decimal.scale);
    if (precision <= MAX_DIGITS) return numericIn(`DECIMAL(${precision},${decimal.scale})`);
  }
  throw tooManyDigits(text);
}
