import type { ByteReader } from '../../pg/byte-reader.js';
import { PgError } from '../../pg/error.js';
import { encodingNamed } from '../encoding.js';
import { type Codec, invalidBinary } from './contract.js';

/** A word's positions, each with the index of its weight. */
type Positions = Map<number, number>;
type Lexemes = Map<string, Positions>;

const WEIGHTS = ['', 'C', 'B', 'A'];
const POSITION_BITS = 14;
const MAX_POSITION = 2 ** POSITION_BITS - 1;
const MAX_POSITIONS = 256;
const MAX_WORD_BYTES = 2046;

const QUOTED = String.raw`'((?:[^'\\]|\\.|'')+)'`;
const BARE = String.raw`((?:[^'\\ \t-\r]|\\.)(?:[^:\\ \t-\r]|\\.)*)`;
const LEXEME = new RegExp(String.raw`[ \t-\r]*(?:${QUOTED}(?!')|${BARE})(?::([^ \t-\r]*))?`, 'sy');

function add(lexemes: Lexemes, word: string, places: readonly (readonly [number, number])[]): void {
  if (Buffer.byteLength(word) > MAX_WORD_BYTES) throw new PgError('program_limit_exceeded', 'word is too long');
  const positions: Positions = lexemes.get(word) ?? new Map();
  for (const [position, weight] of places) positions.set(position, Math.max(weight, positions.get(position) ?? 0));
  lexemes.set(word, positions);
}

function read(text: string): Lexemes {
  const malformed = (): PgError => new PgError('syntax_error', `syntax error in tsvector: "${text}"`);
  const place = (written: string): [number, number] => {
    const [, digits = '', weight = ''] = /^(\d+)([a-d*]?)$/i.exec(written) ?? [];
    if (Number(digits) === 0) throw malformed();
    return [
      Math.min(Number(digits), MAX_POSITION),
      Math.max(0, WEIGHTS.indexOf(weight.replace('*', 'A').toUpperCase())),
    ];
  };
  const lexemes: Lexemes = new Map();
  let end = 0;
  LEXEME.lastIndex = 0;
  for (let match = LEXEME.exec(text); match; match = LEXEME.exec(text)) {
    const [, quoted, bare = '', places] = match;
    const word = quoted?.replace(/\\(.)|'(')/gs, '$1$2') ?? bare.replace(/\\(.)/gs, '$1');
    add(lexemes, word, places?.split(',').map(place) ?? []);
    end = LEXEME.lastIndex;
  }
  if (/[^ \t-\r]/.test(text.slice(end))) throw malformed();
  return lexemes;
}

function inOrder(lexemes: Lexemes): [string, [number, number][]][] {
  return [...lexemes]
    .sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
    .map(([word, positions]) => [word, [...positions].sort(([a], [b]) => a - b).slice(0, MAX_POSITIONS)]);
}

function held(lexemes: Lexemes): string {
  const texts = inOrder(lexemes).map(([word, positions]) => {
    const places = positions.map(([position, weight]) => `${position}${WEIGHTS[weight]}`);
    return `'${word.replace(/['\\]/g, '$&$&')}'${places.length > 0 ? `:${places}` : ''}`;
  });
  return texts.join(' ');
}

function untilZero(input: ByteReader): Buffer {
  const bytes: number[] = [];
  for (let byte = input.byte(); byte !== 0; byte = input.byte()) bytes.push(byte);
  return Buffer.from(bytes);
}

export const TSVECTOR: Codec = {
  parse: (text) => held(read(text)),
  print: String,
  receive(input, _, format) {
    const lexemes: Lexemes = new Map();
    for (let count = input.uint32(); count > 0; count--) {
      const word = encodingNamed(format.clientEncoding).decode(untilZero(input));
      const places = Array.from({ length: input.uint16() }, () => input.uint16());
      if (word === '' || places.some((bits) => (bits & MAX_POSITION) === 0)) throw invalidBinary('invalid tsvector');
      add(
        lexemes,
        word,
        places.map((bits) => [bits & MAX_POSITION, bits >> POSITION_BITS]),
      );
    }
    return held(lexemes);
  },
  send(value, out, _, format) {
    const lexemes = inOrder(read(String(value)));
    out.int32(lexemes.length);
    for (const [word, positions] of lexemes) {
      out.raw(encodingNamed(format.clientEncoding).encode(word)).byte(0).int16(positions.length);
      for (const [position, weight] of positions) out.int16((weight << POSITION_BITS) | position);
    }
  },
};
