/** The templates of to_char, to_date and to_timestamp. */

export interface Field {
  /** In capitals. */
  readonly key: string;
  /** As it was written, whose case a name follows. */
  readonly written: string;
  readonly unpadded: boolean;
  /** It has TM, so a name is not padded. */
  readonly localized: boolean;
  /** `TH` or `th`. */
  readonly ordinal?: string;
}

const KEYS =
  'A\\.D\\.|A\\.M\\.|B\\.C\\.|P\\.M\\.|AD|AM|BC|PM|CC|DAY|DDD|DD|DY|D|FF[1-6]|FX|' +
  'HH24|HH12|HH|IDDD|ID|IW|IYYY|IYY|IY|I|J|MI|MM|MONTH|MON|MS|OF|Q|RM|SSSSS|SSSS|SS|TZH|TZM|TZ|US|WW|W|Y,YYY|YYYY|YYY|YY|Y';
const PIECE = new RegExp(
  `(FM|fm|TM|tm)?(?:(Day|Dy|Month|Mon|${KEYS}|${KEYS.toLowerCase()})(?:(TH|th)|SP)?|"((?:\\\\.|[^"\\\\])*)"?|\\\\(")|(.)|$)`,
  'gsu',
);

/** Fields, and text that stands for itself. */
export function parseTemplate(template: string): (Field | string)[] {
  const pieces = [...template.matchAll(PIECE)].map(([, prefix = '', written, ordinal, quoted, quote, other]) =>
    written
      ? { key: written.toUpperCase(), written, unpadded: /fm/i.test(prefix), localized: /tm/i.test(prefix), ordinal }
      : (quoted?.replace(/\\(.)/gs, '$1') ?? quote ?? other ?? ''),
  );
  return pieces.filter((piece) => piece !== '');
}

export const ROMAN_MONTHS = 'I II III IV V VI VII VIII IX X XI XII'.split(' ');

export function ordinalSuffix(value: number, spelling: string): string {
  const last = Math.trunc(Math.abs(value)) % 100;
  const suffix =
    (last < 11 || last > 13) && last % 10 >= 1 && last % 10 <= 3 ? ['st', 'nd', 'rd'][(last % 10) - 1] : 'th';
  return spelling === 'TH' ? String(suffix).toUpperCase() : String(suffix);
}
