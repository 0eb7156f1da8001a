/** The templates of to_char and to_number for numbers. */

const TOKEN = /EEEE|FM|MI|PL|PR|RN|SG|TH|"(?:\\.|[^"\\])*"?|\\"|./gis;

export const isDigit = (token: string): boolean => token === '9' || token === '0';
export const isPoint = (token: string): boolean => token === '.' || token === 'D';
export const literalText = (token: string): string => (/^\\?"/.test(token) ? token.replace(/\\(.)|"/gs, '$1') : token);

export interface NumberTemplate {
  /** Without FM. */
  readonly tokens: readonly string[];
  /** It has FM. */
  readonly compact: boolean;
  /** The place of the point among the tokens, or -1. */
  readonly point: number;
  /** The digits before and after it. */
  readonly whole: readonly string[];
  readonly fraction: readonly string[];
  /** The number of digits after V. */
  readonly shift: number;
  /** `RN` or `rn`. */
  readonly numeral: string | undefined;
}

function parsed(template: string): NumberTemplate {
  const written = (template.match(TOKEN) ?? []).map((token) =>
    /^(EEEE|FM|MI|PL|PR|SG|[DGLSV])$/i.test(token) ? token.toUpperCase() : token,
  );
  const tokens = written.filter((token) => token !== 'FM');
  const point = tokens.findIndex(isPoint);
  return {
    tokens,
    compact: written.includes('FM'),
    point,
    whole: tokens.slice(0, point < 0 ? undefined : point).filter(isDigit),
    fraction: point < 0 ? [] : tokens.slice(point).filter(isDigit),
    shift: tokens.includes('V') ? tokens.slice(tokens.indexOf('V')).filter(isDigit).length : 0,
    numeral: tokens.find((token) => token.toUpperCase() === 'RN'),
  };
}

let last: { readonly text: string; readonly template: NumberTemplate } | undefined;

export function numberTemplate(text: string): NumberTemplate {
  if (last?.text !== text) last = { text, template: parsed(text) };
  return last.template;
}
