/** to_number, in the C locale. */

import { PgError, unsupported } from '../../pg/error.js';
import { isDigit, isPoint, literalText, type NumberTemplate, numberTemplate } from './number-template.js';

const isFigure = (character: string | undefined): boolean =>
  character !== undefined && character >= '0' && character <= '9';

/** Each token takes its share of the input, whether or not that is what the token stands for. */
class NumberReader {
  readonly #input: readonly string[];
  readonly #template: NumberTemplate;
  #at = 0;
  sign = '';
  whole = '';
  /** Absent until the point is read. */
  decimals: string | undefined;

  constructor(text: string, template: NumberTemplate) {
    this.#input = [...text];
    this.#template = template;
    for (const token of template.tokens) if (this.#at < this.#input.length) this.#take(token);
  }

  #has(key: string): boolean {
    return this.#template.tokens.includes(key);
  }

  #take(token: string): void {
    const next = this.#input[this.#at] ?? '';
    if (isDigit(token) || isPoint(token)) this.#place(token);
    else if (token === ',' || token === 'G') this.#at += Number(next === ',' && !this.#template.compact);
    else if (token === 'L') this.#skipText(1);
    else if (token === 'TH' || token === 'th') this.#skipText(this.#template.hasPoint ? 0 : 2);
    else if (token === 'MI' || token === 'PL' || token === 'SG') {
      if (!this.#takeSign(token === 'SG' ? '+-' : token === 'MI' ? '-' : '+')) this.#skipText(1);
    } else if (token !== 'S' && token !== 'PR' && token !== 'V') this.#at += [...literalText(token)].length;
  }

  #skipText(count: number): void {
    for (let left = count; left > 0 && /[^\d.,+-]/.test(this.#input[this.#at] ?? ''); left--) this.#at++;
  }

  #takeSign(signs: string): boolean {
    const next = this.#input[this.#at];
    if (next === undefined || !signs.includes(next)) return false;
    this.sign = next === '+' ? next : '-';
    this.#at++;
    return true;
  }

  get #hasDigits(): boolean {
    return this.whole !== '' || Boolean(this.decimals);
  }

  #place(token: string): void {
    const { hasPoint, fraction } = this.#template;
    if (this.#input[this.#at] === ' ') this.#at++;
    if (!this.sign && !this.#hasDigits && isDigit(token)) this.#takeSign(this.#has('PR') ? '+-<' : '+-');
    const next = this.#input[this.#at];
    const isFull = isFigure(next) && this.decimals?.length === fraction.length;
    const opensDecimals = next === '.' && hasPoint && this.decimals === undefined;
    if (opensDecimals) this.decimals = '';
    else if (isFigure(next) && this.decimals === undefined) this.whole += next;
    else if (isFigure(next) && !isFull) this.decimals += String(next);
    const isRead = opensDecimals || isFigure(next);
    const seeksSign = !this.sign && this.#hasDigits && !isFull;
    if (seeksSign && !isRead && ['MI', 'PL', 'SG'].some((key) => this.#has(key)) && this.#takeSign('+-')) return;
    this.#at++;
    if (seeksSign && isRead && this.#has('S')) this.#takeSign('+-');
  }
}

export function readNumber(text: string, written: string): string | null {
  if (written === '') return null;
  const template = numberTemplate(written);
  if (template.numeral || template.tokens.includes('EEEE') || template.tokens.includes('V'))
    throw unsupported('RN, EEEE and V in to_number');
  const { sign, whole, decimals } = new NumberReader(text, template);
  if (!whole && !decimals)
    throw new PgError('invalid_text_representation', `invalid input syntax for type numeric: "${sign || ' '}"`);
  if (whole.replace(/^0+/, '').length > template.whole.length)
    throw new PgError('numeric_value_out_of_range', 'numeric field overflow');
  return `${sign === '-' ? sign : ''}${whole}${decimals ? `.${decimals}` : ''}`;
}
