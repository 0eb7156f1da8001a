/** The templates of to_char and to_number for numbers. */

import { PgError } from '../../pg/error.js';

const KEYS = 'EEEE|FM|MI|PL|PR|RN|SG|SP|TH|[BCDGLSV]';
const TOKEN = new RegExp(String.raw`(${KEYS}|${KEYS.toLowerCase()})|"(?:\\.|[^"\\])*\\?"?|\\"|.`, 'gsu');

/** They stand for no text. */
const SILENT = new Set(['B', 'C', 'FM', 'SP']);

export const isDigit = (token: string): boolean => token === '9' || token === '0';
export const isPoint = (token: string): boolean => token === '.' || token === 'D';
export const literalText = (token: string): string => (/^\\?"/.test(token) ? token.replace(/\\(.)|"/gs, '$1') : token);

export interface NumberTemplate {
  /** Keys are in capitals, except `th` and `rn`. Any other token is a character or a quoted text. */
  readonly tokens: readonly string[];
  /** It has FM. */
  readonly compact: boolean;
  readonly hasPoint: boolean;
  /** The digits before the point, and after it. The nines after V count as the last of those before it. */
  readonly whole: readonly string[];
  readonly fraction: readonly string[];
  /** The number of nines after V. */
  readonly shift: number;
  /** `RN` or `rn`. */
  readonly numeral: string | undefined;
}

const SIGNS = ['S', 'PL', 'MI', 'SG', 'PR'];

/** For each key, the earlier ones that it cannot follow, and why. */
const CONFLICTS: readonly (readonly [keys: readonly string[], earlier: readonly string[], message: string])[] = [
  [['EEEE'], ['EEEE'], 'cannot use "EEEE" twice'],
  [['EEEE'], [...SIGNS, 'FM', 'RN', 'rn', 'V'], '"EEEE" is incompatible with other formats'],
  [['9', '0'], ['PR'], '"%" must be ahead of "PR"'],
  [['.', 'D'], ['.', 'D'], 'multiple decimal points'],
  [['.', 'D'], ['V'], 'cannot use "V" and decimal point together'],
  [['V'], ['.', 'D'], 'cannot use "V" and decimal point together'],
  [['S'], ['S'], 'cannot use "S" twice'],
  [['S'], SIGNS, 'cannot use "S" and "PL"/"MI"/"SG"/"PR" together'],
  [['MI', 'PL', 'SG'], ['S'], 'cannot use "S" and "%" together'],
  [['PR'], ['S', 'PL', 'MI', 'SG'], 'cannot use "PR" and "S"/"PL"/"MI"/"SG" together'],
];

function refuseConflicts(keys: readonly string[]): void {
  const seen = new Set<string>();
  for (const key of keys) {
    const [, , message] =
      CONFLICTS.find(([later, earlier]) => later.includes(key) && earlier.some((one) => seen.has(one))) ?? [];
    if (key !== 'EEEE' && seen.has('EEEE')) throw new PgError('syntax_error', '"EEEE" must be the last pattern used');
    if (message) throw new PgError('syntax_error', message.replace('%', key));
    // After a digit, B has no meaning at all.
    if (key === 'B' && keys.includes('EEEE') && !seen.has('9') && !seen.has('0')) seen.add('FM');
    seen.add(key);
  }
}

function parsed(template: string): NumberTemplate {
  const matches = [...template.matchAll(TOKEN)].map(([text, key]) => ({
    token: key && key !== 'th' && key !== 'rn' ? key.toUpperCase() : text,
    isKey: key !== undefined || /^[09.,]$/.test(text),
  }));
  const keys = matches.flatMap(({ token, isKey }) => (isKey ? token : []));
  refuseConflicts(keys);
  const point = keys.findIndex(isPoint);
  const shifted = keys.includes('V') ? keys.indexOf('V') : keys.length;
  const [unshifted, after] = [keys.slice(0, point < 0 ? shifted : point), keys.slice(shifted)];
  return {
    tokens: matches.flatMap(({ token }) => (SILENT.has(token) ? [] : token)),
    compact: keys.includes('FM'),
    hasPoint: point >= 0,
    whole: [...unshifted, ...after.toSorted()].filter(isDigit),
    fraction: point < 0 ? [] : keys.slice(point).filter(isDigit),
    shift: after.filter((key) => key === '9').length,
    numeral: keys.find((key) => key.toUpperCase() === 'RN'),
  };
}

let last: { readonly text: string; readonly template: NumberTemplate } | undefined;

export function numberTemplate(text: string): NumberTemplate {
  if (last?.text !== text) last = { text, template: parsed(text) };
  return last.template;
}

/** For the compiler. An error is left for the first row that has a value. */
export function validNumberTemplate(text: string): NumberTemplate | undefined {
  try {
    return numberTemplate(text);
  } catch (error) {
    if (error instanceof PgError) return undefined;
    throw error;
  }
}
