/** to_char and to_number of numbers, in the C locale. */

import { PgError, unsupported } from '../../pg/error.js';
import { type Decimal, decimalText, parseDecimal, rescale, wholeDigits } from '../../types/decimal.js';
import { ordinalSuffix } from './template.js';

const TOKEN = /EEEE|FM|MI|PL|PR|RN|SG|TH|"(?:\\.|[^"\\])*"?|\\"|./gis;
const isDigit = (token: string): boolean => token === '9' || token === '0';
const isPoint = (token: string): boolean => token === '.' || token === 'D';

let last: { readonly template: string; readonly tokens: readonly string[] } | undefined;

function tokensOf(template: string): readonly string[] {
  if (last?.template === template) return last.tokens;
  const tokens = (template.match(TOKEN) ?? []).map((token) =>
    /^(EEEE|FM|MI|PL|PR|SG|[DGLSV])$/i.test(token) ? token.toUpperCase() : token,
  );
  last = { template, tokens };
  return tokens;
}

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
  if (before.replace(/^0$/, '').length > whole.length) return [...'#'.repeat(whole.length + fraction.length)];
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
  return (float < 0 ? '-' : '') + decimalText(roundedFloat(Math.abs(float), Math.max(0, Math.min(decimals, room))));
}

function scientific(value: Decimal, decimals: number): string {
  const exponent = value.unscaled === 0n ? 0 : wholeDigits(value) - 1;
  const mantissa = decimalText(rescale({ ...value, scale: value.scale + exponent }, decimals));
  return `${value.unscaled < 0n ? '' : ' '}${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

const literalText = (token: string): string => (/^\\?"/.test(token) ? token.replace(/\\(.)|"/gs, '$1') : token);

export function printNumber(text: string, template: string, floatDigits?: number): string {
  const written = tokensOf(template);
  const tokens = written.filter((token) => token !== 'FM');
  const compact = written.includes('FM');
  const numeral = tokens.find((token) => token.toUpperCase() === 'RN');
  if (numeral)
    return (
      numeral === 'RN' ? roman(Math.round(Number(text))) : roman(Math.round(Number(text))).toLowerCase()
    ).padStart(compact ? 0 : 15);
  const point = tokens.findIndex(isPoint);
  const [whole, fraction] = [
    tokens.slice(0, point < 0 ? undefined : point).filter(isDigit),
    point < 0 ? [] : tokens.slice(point).filter(isDigit),
  ];
  if (tokens.includes('EEEE') && !parseDecimal(text))
    return ` ${'#'.repeat(whole.length)}.${'#'.repeat(fraction.length + 4)}`;
  const exact = floatDigits ? undefined : parseDecimal(text);
  if (tokens.includes('EEEE') && exact) return scientific(exact, fraction.length);
  if (tokens.includes('EEEE'))
    return Number(text)
      .toExponential(fraction.length)
      .replace(/e([+-])(\d)$/, 'e$10$2')
      .replace(/^\d/, ' $&');
  const shift = tokens.includes('V') ? tokens.slice(tokens.indexOf('V')).filter(isDigit).length : 0;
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
  const places = tokens.flatMap((token, index) => (index > point && isDigit(token) ? index : []));
  const overflows = digits[0] === '#';
  const isWhole = point < 0 || (overflows && !parseDecimal(number));
  // The eight letters of Infinity use up all the digits of a real.
  const hasNoDecimals =
    overflows && point >= 0 && number.endsWith('Infinity') && floatDigits !== undefined && floatDigits < 8;
  const end = hasNoDecimals ? point + 1 : isWhole ? undefined : decimals === 0 && !overflows ? point : places[decimals];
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
  const tokens = tokensOf(template).filter((token) => token !== 'FM');
  if (tokens.some((token) => /^(RN|EEEE|V)$/i.test(token))) throw unsupported('RN, EEEE and V in to_number');
  let [rest, digits] = [text, ''];
  for (const token of tokens) {
    if (isDigit(token) || isPoint(token)) {
      rest = rest.replace(digits === '' ? /^ ?[-+<]?/ : /^ /, '');
      const accepted = /^\d/.test(rest) || (rest.startsWith('.') && tokens.some(isPoint) && !digits.includes('.'));
      const room = digits.includes('.')
        ? tokens.slice(tokens.findIndex(isPoint)).filter(isDigit).length - (digits.length - digits.indexOf('.') - 1)
        : 1;
      if (accepted && room > 0) digits += rest.charAt(0);
      rest = rest.slice(1);
    } else rest = rest.replace(token === ',' || token === 'G' ? /^,/ : /^[^\d.+-]/, '');
  }
  if (!/\d/.test(digits))
    throw new PgError('invalid_text_representation', 'invalid input syntax for type numeric: " "');
  return (/^\D*[-<]|\d-\s*$/.test(text) ? '-' : '') + digits;
}
