/** to_char and to_number of numbers, in the C locale. */

import { PgError, unsupported } from '../../pg/error.js';
import { type Decimal, decimalText, parseDecimal, rescale, wholeDigits } from '../../types/decimal.js';
import { isDigit, isPoint, literalText, numberTemplate } from './number-template.js';
import { ordinalSuffix } from './template.js';

const NUMERALS = Object.entries({
  M: 1000,
  CM: 900,
  D: 500,
  CD: 400,
  C: 100,
  XC: 90,
  L: 50,
  XL: 40,
  X: 10,
  IX: 9,
  V: 5,
  IV: 4,
  I: 1,
});

function roman(value: number): string {
  if (!(value >= 1 && value <= 3999)) return '#'.repeat(15);
  let rest = value;
  return NUMERALS.map(([letters, size]) => {
    const count = Math.floor(rest / size);
    rest %= size;
    return letters.repeat(count);
  }).join('');
}

/** The characters for the digit positions: zeros that are not shown are spaces. */
function digitsFor(text: string, whole: readonly string[], fraction: readonly string[], compact: boolean): string[] {
  const [before = '', after = ''] = text.replace('-', '').split('.');
  if (before.length > whole.length) return [...'#'.repeat(whole.length + fraction.length)];
  const forced = whole.includes('0') ? whole.length - whole.indexOf('0') : 0;
  const kept = compact ? after.replace(/0+$/, '').padEnd(fraction.lastIndexOf('0') + 1, '0') : after;
  const showsZero = whole.length > 0 && (fraction.length === 0 || (compact && kept === ''));
  return [...(before === '0' && !showsZero ? '' : before).padStart(forced, '0').padStart(whole.length), ...kept];
}

/** The float's binary value decides, and a true tie goes to the even digit. */
function roundedFloat(value: number, decimals: number): Decimal {
  if (Math.abs(value) >= 2 ** 53) return { unscaled: BigInt(value), scale: 0 };
  const exact = parseDecimal(value.toFixed(100)) ?? { unscaled: 0n, scale: 100 };
  const { unscaled } = rescale(exact, decimals);
  const unit = 10n ** BigInt(exact.scale - decimals);
  const excess = 2n * (unscaled * unit - exact.unscaled);
  const isOddTie = (excess === unit || excess === -unit) && unscaled % 2n !== 0n;
  return { unscaled: isOddTie ? unscaled - excess / unit : unscaled, scale: decimals };
}

/** The number times `10 ** shift`, to so many decimals. A float shows no more than its `floatDigits`. */
function rounded(text: string, shift: number, decimals: number, floatDigits: number | undefined): string {
  const value = parseDecimal(text);
  if (!value) return text;
  if (!floatDigits)
    return decimalText(rescale({ ...value, unscaled: value.unscaled * 10n ** BigInt(shift) }, decimals));
  const float = Number(text) * 10 ** shift;
  if (!Number.isFinite(float)) return String(float);
  const room = floatDigits - decimalText(roundedFloat(Math.abs(float), 0)).length;
  return (
    (float < 0 || Object.is(float, -0) ? '-' : '') +
    decimalText(roundedFloat(Math.abs(float), Math.max(0, Math.min(decimals, room))))
  );
}

function scientific(value: Decimal, decimals: number): string {
  const exponent = value.unscaled === 0n ? 0 : wholeDigits(value) - 1;
  const mantissa = decimalText(rescale({ ...value, scale: value.scale + exponent }, decimals));
  return `${value.unscaled < 0n ? '' : ' '}${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

/** Among the tokens, of the digit that follows so many decimals. */
function placeOfDecimal(tokens: readonly string[], point: number, decimals: number): number | undefined {
  for (let place = point + 1, passed = 0; place < tokens.length; place++)
    if (isDigit(tokens[place] ?? '') && passed++ === decimals) return place;
  return undefined;
}

export function printNumber(text: string, template: string, floatDigits?: number): string {
  const { tokens, compact, point, whole, fraction, shift, numeral } = numberTemplate(template);
  if (numeral)
    return (
      numeral === 'RN' ? roman(Math.round(Number(text))) : roman(Math.round(Number(text))).toLowerCase()
    ).padStart(compact ? 0 : 15);
  if (tokens.includes('EEEE') && !parseDecimal(text))
    return ` ${'#'.repeat(whole.length)}.${'#'.repeat(fraction.length + 4)}`;
  const exact = floatDigits ? undefined : parseDecimal(text);
  if (tokens.includes('EEEE') && exact) return scientific(exact, fraction.length);
  if (tokens.includes('EEEE'))
    return Number(text)
      .toExponential(fraction.length)
      .replace(/e([+-])(\d)$/, 'e$10$2')
      .replace(/^\d/, ' $&');
  const number = rounded(text, shift, fraction.length, floatDigits);
  const negative = number.startsWith('-');
  const digits = digitsFor(number, whole, fraction, compact);
  const blank = compact ? '' : ' ';
  const signs: Readonly<Record<string, string>> = {
    S: negative ? '-' : '+',
    SG: negative ? '-' : '+',
    MI: negative ? '-' : blank,
    PL: negative ? blank : '+',
    PR: negative ? '>' : blank,
  };
  const leads = tokens.includes('S') && tokens.indexOf('S') < tokens.findIndex(isDigit);
  const isPlaced = tokens.some((token) => token === 'S' || token === 'SG' || token === 'MI');
  // This sign stands right before the first digit that is shown.
  let floating = leads ? signs.S : isPlaced ? '' : negative ? (tokens.includes('PR') ? '<' : '-') : blank;
  let started = false;
  const begin = (character: string): string => {
    const sign = floating ?? '';
    [floating, started] = ['', true];
    return sign + character;
  };
  // PostgreSQL's text ends where the number's digits do, if the template has more.
  const decimals = number.split('.')[1]?.length ?? 0;
  const overflows = digits[0] === '#';
  const isWhole = point < 0 || (overflows && !parseDecimal(number));
  // The eight letters of Infinity use up all the digits of a real.
  const hasNoDecimals =
    overflows && point >= 0 && number.endsWith('Infinity') && floatDigits !== undefined && floatDigits < 8;
  const end = hasNoDecimals
    ? point + 1
    : isWhole
      ? undefined
      : decimals === 0 && !overflows
        ? point
        : placeOfDecimal(tokens, point, decimals);
  const printed = tokens.slice(0, end).map((token) => {
    if (isDigit(token)) {
      const digit = digits.shift() ?? '';
      return digit === ' ' ? blank : begin(digit);
    }
    if (isPoint(token)) return begin('.');
    if (token === ',' || token === 'G') return started ? ',' : blank;
    if (token === 'TH' || token === 'th')
      return negative || fraction.length > 0 ? '' : ordinalSuffix(Number(number.slice(-2)), token);
    if (token === 'V' || (token === 'S' && leads)) return '';
    return token === 'L' ? ' ' : (signs[token] ?? literalText(token));
  });
  return printed.join('');
}

export function readNumber(text: string, template: string): string {
  const { tokens, point, whole, fraction } = numberTemplate(template);
  if (tokens.some((token) => /^(RN|EEEE|V)$/i.test(token))) throw unsupported('RN, EEEE and V in to_number');
  let [rest, digits] = [text, ''];
  for (const token of tokens) {
    if (isDigit(token) || isPoint(token)) {
      rest = rest.replace(digits === '' ? /^ ?[-+<]?/ : /^ /, '');
      const accepted = /^\d/.test(rest) || (rest.startsWith('.') && point >= 0 && !digits.includes('.'));
      const room = digits.includes('.') ? fraction.length - (digits.length - digits.indexOf('.') - 1) : 1;
      if (accepted && room > 0) digits += rest.charAt(0);
      rest = rest.slice(1);
    } else rest = rest.replace(token === ',' || token === 'G' ? /^,/ : /^[^\d.+-]/, '');
  }
  if (!/\d/.test(digits))
    throw new PgError('invalid_text_representation', 'invalid input syntax for type numeric: " "');
  if (digits.replace(/^0+|\..*/g, '').length > whole.length)
    throw new PgError('numeric_value_out_of_range', 'numeric field overflow');
  return (/^\D*[-<]|\d-\s*$/.test(text) ? '-' : '') + digits;
}
