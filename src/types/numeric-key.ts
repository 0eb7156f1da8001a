/**
 * A numeric that no one DECIMAL type can hold, such as a quotient, moves through a query as a key: a text that sorts
 * and compares as the number does. It is a letter for the sign, a character for the length of the whole part, and the
 * digits without their last zeros. A negative number has the complement of both, and an end mark. NaN and the
 * infinities are spelled out, and sort where they should. Keys are never stored.
 */

import { KeyMark } from '../kernels/contract.js';

/** A numeric's plain digits, as they go to a client or come from COPY. */
export const DIGITS_STORAGE = 'VARCHAR';

/** DuckDB's other name for the same type, which tells a key from those. */
export const KEY_STORAGE = 'TEXT';

export const KEY = {
  negative: String.fromCharCode(KeyMark.Negative),
  positive: String.fromCharCode(KeyMark.Positive),
  shortest: KeyMark.Shortest,
  longest: KeyMark.Longest,
  end: String.fromCharCode(KeyMark.End),
};

const complement = (digits: string): string => digits.replace(/\d/g, (digit) => String(9 - Number(digit)));

export function keyOfNumber(text: string): string {
  if (!/^-?\d/.test(text)) return text;
  const size = text.replace('-', '');
  const whole = `${size}.`.indexOf('.');
  let end = size.length;
  while (end > 0 && '0.'.includes(size.charAt(end - 1))) end--;
  const digits = size.slice(0, end);
  return size === text
    ? KEY.positive + String.fromCodePoint(KEY.shortest + whole) + digits
    : KEY.negative + String.fromCodePoint(KEY.longest - whole) + complement(digits) + KEY.end;
}

/** Any other text is given back as it is. */
export function numberOfKey(key: string): string {
  if (key.startsWith(KEY.positive)) return key.slice(2).padEnd(key.charCodeAt(1) - KEY.shortest, '0');
  if (!key.startsWith(KEY.negative)) return key;
  return `-${complement(key.slice(2, -1)).padEnd(KEY.longest - key.charCodeAt(1), '0')}`;
}
