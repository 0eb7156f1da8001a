/** PostgreSQL's regular expressions, respelled for RE2 where that means the same, and else for JavaScript. */

import { LRUCache } from 'lru-cache';
import { PgError, unsupported } from '../../pg/error.js';

export interface Regex {
  /** Absent where RE2 lacks something that the pattern uses. */
  readonly re2?: string;
  readonly js: RegExp;
  readonly groups: number;
  readonly global: boolean;
  /** Where the pattern's only lookarounds are word boundaries: what it is without them, which can only match more. */
  readonly withoutBoundaries?: Regex;
  /** Of such a pattern: RE2's spelling for a text in ASCII, the only letters that its own boundary knows. */
  readonly asciiRe2?: string;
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
  y: `(?=${BEFORE_WORD}|${AFTER_WORD})`,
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

const BOUNDARIES: ReadonlySet<string | undefined> = new Set([ANCHORS.m, ANCHORS.M, ANCHORS.y]);
const BEYOND_RE2 = /\(\?<?[=!]|\\[1-9]/;
const WORD_ATOMS = new Set([`[${WORD}]`, '[0-9]', '[a-z]', '[A-Z]', '[A-Za-z]', '[a-zA-Z]']);

const isWordAtom = (token = ''): boolean => /^\w$/.test(token) || WORD_ATOMS.has(token);
const mayBeSkipped = (token = ''): boolean => /^(?:[*?]|\{0)/.test(token);

/** Whether a group holds nothing but alternatives that are words. */
function isGroupOfWords(tokens: readonly string[]): boolean {
  return /^\((?:\?:)?\w+(?:\|\w+)*\)$/.test(tokens.join(''));
}

/** Whether a word's letter must follow the start of a word, or precede its end. Any boundary is then that one. */
function adjoinsWord(tokens: readonly string[], at: number): boolean {
  if (tokens[at] === ANCHORS.m) {
    const end = tokens[at + 1]?.startsWith('(') ? tokens.indexOf(')', at) : at + 1;
    return (isWordAtom(tokens[end]) || isGroupOfWords(tokens.slice(at + 1, end + 1))) && !mayBeSkipped(tokens[end + 1]);
  }
  const end = /^(?:\+|\{[1-9])/.test(tokens[at - 1] ?? '') ? at - 2 : at - 1;
  const start = tokens.findLastIndex((token, place) => place < end && token.startsWith('('));
  return isWordAtom(tokens[end]) || isGroupOfWords(tokens.slice(start, end + 1));
}

function regexFrom(tokens: readonly string[], options: string, global: boolean): Regex {
  const source = tokens.join('');
  let js: RegExp;
  try {
    js = new RegExp(source, `${options}gud`);
  } catch (error) {
    throw invalid(String(error).replace(/.*: /s, '').toLowerCase());
  }
  const groups = (new RegExp(`${source}|`, 'u').exec('')?.length ?? 1) - 1;
  if (!BEYOND_RE2.test(source)) return { js, groups, global, re2: `(?${options})${source}` };
  const spelled = (boundary: string): string[] => tokens.map((token) => (BOUNDARIES.has(token) ? boundary : token));
  if (BEYOND_RE2.test(spelled('').join(''))) return { js, groups, global };
  const isAnyBoundary = tokens.every(
    (token, at) => token === ANCHORS.y || !BOUNDARIES.has(token) || adjoinsWord(tokens, at),
  );
  const asciiRe2 = isAnyBoundary ? `(?${options})${spelled('\\b').join('')}` : undefined;
  return { js, groups, global, asciiRe2, withoutBoundaries: regexFrom(spelled('(?:)'), options, global) };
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
  return regexFrom(
    flags.includes('q') ? [...pattern].map(plain) : withGroupPreferences(tokens.map((token) => respell(token, byLine))),
    `s${ignoresCase ? 'i' : ''}${anchorsLines ? 'm' : ''}`,
    flags.includes('g'),
  );
}

const COMPILED = new LRUCache<string, Regex>({
  maxSize: 100_000,
  sizeCalculation: (_, key) => key.length + 200,
});

let last: { readonly pattern: string; readonly flags: string; readonly regex: Regex } | undefined;

export function regexOf(pattern: string, flags = ''): Regex {
  if (last?.pattern === pattern && last.flags === flags) return last.regex;
  const key = `${flags.length}/${flags}${pattern}`;
  const regex = COMPILED.get(key) ?? compile(pattern, flags);
  COMPILED.set(key, regex);
  last = { pattern, flags, regex };
  return regex;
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
