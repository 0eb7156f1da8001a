/** PostgreSQL's regular expressions, respelled for RE2 where that means the same, and else for JavaScript. */

import { PgError, unsupported } from '../../pg/error.js';

export interface Regex {
  /** Absent where RE2 lacks something that the pattern uses. */
  readonly re2?: string;
  readonly js: RegExp;
  readonly groups: number;
  readonly global: boolean;
}

const WORD = String.raw`\p{L}\p{Nd}_`;
const SPACE = String.raw`\t\n\v\f\r `;

const CLASSES: Readonly<Record<string, string>> = {
  alpha: String.raw`\p{L}`,
  digit: '0-9',
  alnum: String.raw`\p{L}\p{Nd}`,
  upper: String.raw`\p{Lu}`,
  lower: String.raw`\p{Ll}`,
  space: SPACE,
  blank: String.raw` \t`,
  punct: String.raw`\p{P}\p{S}`,
  xdigit: '0-9A-Fa-f',
  word: WORD,
  cntrl: String.raw`\p{Cc}`,
  ascii: String.raw`\x00-\x7f`,
  print: String.raw`\P{C}`,
  graph: String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}`,
};
const SHORTHANDS: Readonly<Record<string, string>> = { d: '0-9', s: SPACE, w: WORD };
const CONTROLS: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  B: '\\',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

const [BEFORE_WORD, AFTER_WORD] = [`(?<![${WORD}])(?=[${WORD}])`, `(?<=[${WORD}])(?![${WORD}])`];
const ANCHORS: Readonly<Record<string, string>> = {
  m: BEFORE_WORD,
  M: AFTER_WORD,
  y: `(?:${BEFORE_WORD}|${AFTER_WORD})`,
  Y: `(?!${BEFORE_WORD}|${AFTER_WORD})`,
  A: '(?<![^])',
  Z: '(?![^])',
};

const invalid = (reason: string): PgError =>
  new PgError('invalid_regular_expression', `invalid regular expression: ${reason}`);

/** Both engines read this spelling of a character, inside brackets and out. */
function plain(character: string): string {
  return /[\w\P{ASCII}]/u.test(character) ? character : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

function escaped(sequence: string): string {
  const [, kind = '', digits] = /^\\(.)(.*)$/su.exec(sequence) ?? [];
  if (digits && Number.parseInt(digits, 16) > 0x10ffff) throw invalid('invalid escape \\ sequence');
  if (digits) return plain(String.fromCodePoint(Number.parseInt(digits, 16)));
  if (/[a-z0-9]/i.test(kind) && !(kind in CONTROLS)) throw invalid('invalid escape \\ sequence');
  return plain(CONTROLS[kind] ?? kind);
}

const ESCAPE = String.raw`\\(?:x[0-9a-fA-F]+|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)`;
const IN_BRACKETS = new RegExp(String.raw`\[:\w+:\]|${ESCAPE}|.`, 'gsu');
const TOKEN = new RegExp(
  String.raw`\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|${ESCAPE}|\(\?(?:<?[=!]|:)|\{\d+(?:,\d*)?\}|.`,
  'gsu',
);

function brackets(token: string, byLine: boolean): string {
  const negated = token.startsWith('[^');
  const members = token.slice(negated ? 2 : 1, -1).replace(IN_BRACKETS, (item, at: number, whole: string) => {
    if (item === '-' && at > 0 && at < whole.length - 1) return item;
    if (item.length === 1 || !/^[[\\]/.test(item)) return plain(item);
    if (/^\\[DSW]$/.test(item)) return item;
    const named = item.startsWith('[') ? CLASSES[item.slice(2, -2)] : (SHORTHANDS[item.slice(1)] ?? escaped(item));
    if (!named) throw invalid('invalid character class');
    return named;
  });
  return `[${negated ? '^' : ''}${members}${negated && byLine ? '\\n' : ''}]`;
}

function respell(token: string, byLine: boolean): string {
  if (token.length > 1 && token.startsWith('[')) return brackets(token, byLine);
  if (token === '[') throw invalid('brackets [] not balanced');
  if (token === '\\') throw invalid('invalid escape \\ sequence');
  if (token === '.') return byLine ? '[^\\n]' : token;
  if (/^(\(.*|[)|*+?^$]|\{\d.*|\\[1-9])$/.test(token)) return token;
  if (!token.startsWith('\\')) return plain(token);
  const kind = token.slice(1);
  const shorthand = SHORTHANDS[kind.toLowerCase()];
  return shorthand ? `[${kind in SHORTHANDS ? '' : '^'}${shorthand}]` : (ANCHORS[kind] ?? escaped(token));
}

const QUANTIFIER = /^(?:[*+?]|\{\d+,\d*\})$/;

/** In PostgreSQL, `{1,1}` makes the group before it take as much as it can, and `{1,1}?` as little, whatever it holds. */
function withGroupPreferences(tokens: readonly string[]): string[] {
  const result = [...tokens];
  const opens: number[] = [];
  for (const [at, token] of tokens.entries()) {
    if (token.startsWith('(')) opens.push(at);
    if (/^\\[1-9]$/.test(token) && opens.some((open) => /^\(\?<?[=!]/.test(tokens[open] ?? '')))
      throw invalid('invalid backreference number');
    const open = token === ')' ? opens.pop() : undefined;
    if (open === undefined || tokens[at + 1] !== '{1,1}') continue;
    for (let inner = open + 1; inner < at; inner++) {
      const quantifier = tokens[inner] ?? '';
      if (!QUANTIFIER.test(quantifier)) continue;
      result[inner] = tokens[at + 2] === '?' ? `${quantifier}?` : quantifier;
      if (tokens[inner + 1] === '?') result[++inner] = '';
    }
  }
  return result;
}

function compile(written: string, given: string): Regex {
  const [prefix = '', embedded = ''] = /^(?:\*\*\*[:=]|\(\?([a-z]+)\))/.exec(written) ?? [];
  const flags = given + embedded + (prefix === '***=' ? 'q' : '');
  const [unknown] = flags.match(/[^bcegimnpqstwx]/) ?? [];
  if (unknown) throw new PgError('invalid_parameter_value', `invalid regular expression option: "${unknown}"`);
  if (/[be]/.test(flags)) throw unsupported('the regular expression options b and e');
  const lineMode = flags.match(/[mnpsw]/g)?.at(-1) ?? 's';
  const [byLine, anchorsLines] = ['mnp'.includes(lineMode), 'mnw'.includes(lineMode)];
  const ignoresCase = flags.lastIndexOf('i') > flags.lastIndexOf('c');
  const pattern = written.slice(prefix.length);
  const tokens = (flags.includes('x') ? pattern.replace(/(\\.|\[[^\]]*\])|#.*|\s/g, '$1') : pattern).match(TOKEN) ?? [];
  const source = (
    flags.includes('q') ? [...pattern].map(plain) : withGroupPreferences(tokens.map((token) => respell(token, byLine)))
  ).join('');
  const options = `s${ignoresCase ? 'i' : ''}${anchorsLines ? 'm' : ''}`;
  let js: RegExp;
  try {
    js = new RegExp(source, `${options}gud`);
  } catch (error) {
    throw invalid(String(error).replace(/.*: /s, '').toLowerCase());
  }
  const groups = (new RegExp(`${source}|`, 'u').exec('')?.length ?? 1) - 1;
  return {
    js,
    groups,
    global: flags.includes('g'),
    re2: /\(\?<?[=!]|\\[1-9]/.test(source) ? undefined : `(?${options})${source}`,
  };
}

let last: { readonly key: string; readonly regex: Regex } | undefined;

export function regexOf(pattern: string, flags = ''): Regex {
  const key = `${flags}/${pattern}`;
  if (last?.key !== key) last = { key, regex: compile(pattern, flags) };
  return last.regex;
}

function tooManyMarkers(): never {
  const message = 'SQL regular expression may not contain more than two escape-double-quote separators';
  throw new PgError('invalid_use_of_escape_character', message);
}

/** The regular expression for SIMILAR TO. Its only group is what `escape` and a double quote mark off. */
export function similarToRegex(pattern: string, escapeCharacter: string): string {
  if ([...escapeCharacter].length > 1) throw new PgError('invalid_escape_sequence', 'invalid escape string');
  const markers = ['){1,1}?(', '){1,1}(?:'];
  const special: Readonly<Record<string, string>> = {
    '%': '.*',
    _: '.',
    '(': '(?:',
    '\\': '\\\\',
    '.': '\\.',
    '^': '\\^',
    $: '\\$',
  };
  let [result, isEscaped, inBrackets] = ['', false, false];
  for (const character of pattern) {
    if (isEscaped && character === '"' && !inBrackets) result += markers.shift() ?? tooManyMarkers();
    else if (isEscaped) result += `\\${character}`;
    else if (character !== escapeCharacter) {
      // What comes before the marked part takes as little as it can.
      const lazy =
        '%*+?}'.includes(character) && markers.length === 2 && pattern.includes(`${escapeCharacter}"`) ? '?' : '';
      result += inBrackets ? character : (special[character] ?? character) + lazy;
      inBrackets = character === '[' || (inBrackets && character !== ']');
    }
    isEscaped = !isEscaped && character === escapeCharacter;
  }
  return `^(?:${result})$`;
}
