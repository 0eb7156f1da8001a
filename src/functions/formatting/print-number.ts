/** to_char of numbers, in the C locale. */

import { PgError, unsupported } from '../../pg/error.js';
import { type Decimal, decimalText, parseDecimal, rescale, ten, wholeDigits } from '../../types/decimal.js';
import { isDigit, isPoint, literalText, type NumberTemplate, numberTemplate } from './number-template.js';
import { ordinalSuffix } from './template.js';

/** The digits that PostgreSQL shows of a `double precision` at most. */
export const DOUBLE_DIGITS = 15;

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

/** A number that is ready to be laid out. */
interface Rounded {
  readonly isNegative: boolean;
  /** Its digits and point, or a word such as NaN. */
  readonly digits: string;
  /** Of the template's decimals, those that are in use. */
  readonly decimals: number;
}

const signed = (text: string, decimals: number): Rounded => ({
  isNegative: text.startsWith('-'),
  digits: text.replace('-', ''),
  decimals,
});

const MAX_INTEGER = 2 ** 31 - 1;
const outOfRange = (): PgError => new PgError('numeric_value_out_of_range', 'integer out of range');

function scientific(mantissa: string, exponent: number): string {
  const power = `${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  return `${mantissa.startsWith('-') ? '' : ' '}${mantissa}e${power}`;
}

const notScientific = ({ whole, fraction }: NumberTemplate): string =>
  ` ${'#'.repeat(whole.length)}.${'#'.repeat(fraction.length + 4)}`;

/** JavaScript prints no more. */
const MAX_MANTISSA_DECIMALS = 100;

/** A true tie goes to the even digit, where JavaScript goes up. */
function scientificFloat(value: number, template: NumberTemplate): string {
  if (!Number.isFinite(value)) return notScientific(template);
  const decimals = Math.min(template.fraction.length, MAX_MANTISSA_DECIMALS);
  const size = Math.abs(value);
  const tie = new RegExp(
    String.raw`^(?=.{${decimals && decimals + 1}}[02468])(.{${decimals && decimals + 1}}.)\.?50*e(.*)`,
  );
  const [, mantissa = '', exponent] =
    tie.exec(size.toExponential(MAX_MANTISSA_DECIMALS)) ?? /(.*)e(.*)/.exec(size.toExponential(decimals)) ?? [];
  return scientific(value < 0 || Object.is(value, -0) ? `-${mantissa}` : mantissa, Number(exponent));
}

function ordinalOf(digits: string, spelling: string): string {
  if (!/\d$/.test(digits)) throw new PgError('invalid_text_representation', `"${digits}" is not a number`);
  return ordinalSuffix(Number(digits.slice(-2)), spelling);
}

/** Stands where the number has fewer characters than the template has places. PostgreSQL's text ends there. */
const END = '\0';

/** What each digit and the point of the template show, with the signs that cling to them. */
interface Places {
  readonly texts: readonly string[];
  /** After these, a separator of thousands shows. */
  readonly holdsDigit: readonly boolean[];
}

/** The sign that stands right before the first character that is shown, and the one after the last place. */
function clingingSigns(
  { tokens, compact, whole, shift }: NumberTemplate,
  isNegative: boolean,
): readonly [string, string] {
  const [blank, sign] = [compact ? '' : ' ', isNegative ? '-' : '+'];
  if (tokens.includes('S')) {
    const before = tokens.slice(0, tokens.indexOf('S'));
    const follows = before.some(isPoint) || (shift === 0 && before.filter(isDigit).length === whole.length);
    return follows ? ['', sign] : [sign, ''];
  }
  const isPlaced = tokens.includes('MI') || tokens.includes('SG');
  if (tokens.includes('PR') && (isPlaced || tokens.includes('PL'))) throw unsupported('PR beside another sign');
  if (tokens.includes('PR')) return isNegative ? ['<', '>'] : [blank, blank];
  if (isPlaced) return ['', ''];
  return [isNegative ? sign : blank, ''];
}

function placesOf(template: NumberTemplate, { isNegative, digits, decimals }: Rounded): Places {
  const { tokens, compact, whole, fraction, hasPoint } = template;
  const padding = Math.max(0, whole.length - `${digits}.`.indexOf('.'));
  const all = [...whole, ...fraction];
  const [firstZero, lastZero] = [whole.indexOf('0'), all.lastIndexOf('0')];
  const dropsZeros = compact && hasPoint && digits.includes('.');
  const kept = Math.max(digits.replace(/0+$/, '').length, lastZero >= padding ? lastZero + 2 - padding : 0);
  const lastShown = dropsZeros ? Math.min(kept, digits.length) - 1 : Infinity;
  // The zero of 0.5 is left out, unless nothing else would show.
  const hasBareZero = firstZero < 0 && decimals > 0 && digits.startsWith('0');
  const hidesZero = hasBareZero && digits[lastShown] !== '.';
  const [leading, trailing] = clingingSigns(template, isNegative);
  const [texts, holdsDigit]: [string[], boolean[]] = [[], []];
  let isSigned = false;
  for (const [place, token] of tokens.filter((one) => isDigit(one) || isPoint(one)).entries()) {
    const at = place - padding;
    const character = at < 0 ? (firstZero >= 0 && place >= firstZero ? '0' : undefined) : (digits[at] ?? END);
    const isBlank = character === undefined || (at === 0 && hidesZero);
    const isDropped = at > lastShown && token !== '0';
    const sign = isSigned || isBlank ? '' : leading;
    isSigned ||= !isBlank;
    texts.push(sign + (isBlank ? (compact ? '' : ' ') : isDropped ? '' : character));
    holdsDigit.push(!isBlank && !isDropped && !(at === 0 && hasBareZero) && character !== '.');
  }
  const last = whole.length + decimals + Number(hasPoint) - 1;
  if (texts[last] !== undefined) texts[last] += trailing;
  return { texts, holdsDigit };
}

function laidOut(template: NumberTemplate, number: Rounded): string {
  const { tokens, compact, whole, hasPoint } = template;
  const overflows = `${number.digits}.`.indexOf('.') > whole.length;
  const digits = overflows ? `${'#'.repeat(whole.length)}.${'#'.repeat(number.decimals)}` : number.digits;
  const { texts, holdsDigit } = placesOf(template, { ...number, digits });
  const [blank, sign] = [compact ? '' : ' ', number.isNegative ? '-' : '+'];
  let [text, place] = ['', 0];
  for (const token of tokens) {
    if (isDigit(token) || isPoint(token)) text += texts[place++];
    else if (token === ',' || token === 'G') text += holdsDigit[place - 1] ? ',' : blank;
    else if (token === 'TH' || token === 'th')
      text += number.isNegative || hasPoint || digits.startsWith('#') ? '' : ordinalOf(digits, token);
    else if (token === 'MI' || token === 'PL') text += number.isNegative === (token === 'MI') ? sign : blank;
    else if (token === 'SG') text += sign;
    else if (token !== 'S' && token !== 'PR' && token !== 'V') text += token === 'L' ? ' ' : literalText(token);
  }
  return text.includes(END) ? text.slice(0, text.indexOf(END)) : text;
}

function inRoman({ tokens, compact }: NumberTemplate, value: number): string {
  const numeral = roman(value).padStart(compact ? 0 : 15);
  const blank = compact ? '' : ' ';
  const shown: Readonly<Record<string, string>> = {
    ...{ RN: numeral, rn: numeral.toLowerCase(), L: ' ', SG: END },
    ...Object.fromEntries([',', 'G', 'MI', 'PL'].map((token) => [token, blank])),
  };
  const text = tokens.map((token) => shown[token] ?? (/^([09.DSV]|PR|TH|th)$/.test(token) ? '' : literalText(token)));
  return text.join('').split(END)[0] ?? '';
}

/** Of a numeric's or a bigint's digits. */
export function printNumber(text: string, written: string): string {
  if (written === '') return '';
  const [template, value] = [numberTemplate(written), parseDecimal(text)];
  const decimals = template.fraction.length;
  if (template.numeral) {
    if (!value) throw new PgError('feature_not_supported', `cannot convert ${text.replace('-', '')} to integer`);
    const whole = Number(rescale(value, 0).unscaled);
    if (whole > MAX_INTEGER || whole < -MAX_INTEGER - 1) throw outOfRange();
    return inRoman(template, whole);
  }
  if (template.tokens.includes('EEEE')) {
    if (!value) return notScientific(template);
    const exponent = value.unscaled === 0n ? 0 : wholeDigits(value) - 1;
    return scientific(decimalText(rescale({ ...value, scale: value.scale + exponent }, decimals)), exponent);
  }
  const shifted = value && rescale({ ...value, unscaled: value.unscaled * ten(template.shift) }, decimals);
  return laidOut(template, signed(shifted ? decimalText(shifted) : text, decimals));
}

/** An `integer` differs only in that it is shifted as one, and is a float to EEEE. */
export function printInteger(value: number, written: string): string {
  const template = numberTemplate(written);
  if (template.tokens.includes('EEEE')) return scientificFloat(value, template);
  const factor = template.numeral ? 1 : 10 ** template.shift;
  if (Math.max(factor, value * factor, -value * factor - 1) > MAX_INTEGER) throw outOfRange();
  return printNumber(String(value), written);
}

/** It shows no more than `floatDigits`. */
export function printFloat(value: number, written: string, floatDigits: number): string {
  if (written === '') return '';
  const template = numberTemplate(written);
  if (template.numeral) return inRoman(template, Number.isFinite(value) ? Number(roundedFloat(value, 0).unscaled) : 0);
  if (template.tokens.includes('EEEE')) return scientificFloat(value, template);
  const narrowed = floatDigits < DOUBLE_DIGITS ? Math.fround : Number;
  const float = narrowed(value * narrowed(10 ** template.shift));
  const size = Math.abs(float);
  const digitsTo = (decimals: number): string =>
    Number.isFinite(size) ? decimalText(roundedFloat(size, decimals)) : String(size);
  const decimals = Math.max(0, Math.min(template.fraction.length, floatDigits - digitsTo(0).length));
  return laidOut(template, { isNegative: float < 0 || Object.is(float, -0), digits: digitsTo(decimals), decimals });
}
