import { PgError, unsupported } from '../../pg/error.js';
import type { Value } from '../sql-type.js';
import { isList, isSpace } from './contract.js';

export const MAX_DIMENSIONS = 6;

export function tooManyDimensions(count: number): PgError {
  return new PgError(
    'program_limit_exceeded',
    `number of array dimensions (${count}) exceeds the maximum allowed (${MAX_DIMENSIONS})`,
  );
}

export function otherLowerBound(): PgError {
  return unsupported('an array whose lower bound is not 1');
}

/** Splits `{a,"b c",NULL}` and the like into nested lists of strings and nulls. */
export class ArrayLiteral {
  readonly #text: string;
  readonly #delimiter: string;
  /** The length of each dimension, as its first list had it. */
  readonly #lengths: number[] = [];
  #innermostDepth: number | undefined;
  #at = 0;

  constructor(text: string, delimiter = ',') {
    this.#delimiter = delimiter;
    this.#text = text;
  }

  read(): readonly Value[] {
    const declared = this.#bounds();
    if (this.#peek() !== '{') throw this.#malformed('Array value must start with "{" or dimension information.');
    const items = this.#list(0);
    if (this.#peek() !== undefined) throw this.#malformed('Junk after closing right brace.');
    if (declared.length > 0 && declared.join() !== this.#lengths.join()) {
      throw this.#malformed('Specified array dimensions do not match array contents.');
    }
    return items;
  }

  /** The lengths that a leading `[1:3]=` states. */
  #bounds(): number[] {
    const lengths: number[] = [];
    while (this.#peek() === '[') {
      const [bound, lower = '1', upper] = /^\[(?:([+-]?\d+):)?([+-]?\d+)\]/.exec(this.#text.slice(this.#at)) ?? [];
      if (!bound) throw this.#malformed('"[" must introduce explicitly-specified array dimensions.');
      if (Number(upper) < Number(lower))
        throw new PgError('array_subscript_error', 'upper bound cannot be less than lower bound');
      if (Number(lower) !== 1) throw otherLowerBound();
      if (lengths.push(Number(upper)) > MAX_DIMENSIONS) throw tooManyDimensions(lengths.length);
      this.#at += bound.length;
    }
    if (lengths.length > 0 && this.#text[this.#at++] !== '=')
      throw this.#malformed('Missing "=" after array dimensions.');
    return lengths;
  }

  #list(depth: number): Value[] {
    if (depth >= MAX_DIMENSIONS) throw tooManyDimensions(depth + 1);
    const items: Value[] = [];
    this.#at++;
    if (depth > 0 && this.#peek() === '}') throw this.#unexpected();
    if (this.#peek() !== '}') {
      const nested = this.#peek() === '{';
      do {
        if ((this.#peek() === '{') !== nested) throw this.#unexpected();
        items.push(nested ? this.#list(depth + 1) : this.#element());
      } while (this.#peek() === this.#delimiter && ++this.#at);
    }
    if (this.#peek() !== '}') throw this.#unexpected();
    this.#at++;
    const innermost = !isList(items[0] ?? null);
    if (innermost) this.#innermostDepth ??= depth;
    this.#lengths[depth] ??= items.length;
    if (this.#lengths[depth] !== items.length || (innermost && depth !== this.#innermostDepth)) {
      throw this.#malformed('Multidimensional arrays must have sub-arrays with matching dimensions.');
    }
    return items;
  }

  #element(): string | null {
    const quoted = this.#peek() === '"';
    if (quoted) this.#at++;
    let value = '';
    let significant = 0;
    let escaped = false;
    for (; ; this.#at++) {
      const character = this.#text[this.#at];
      if (character === undefined) throw this.#unexpected();
      if (quoted ? character === '"' : character === this.#delimiter || '{}"'.includes(character)) break;
      escaped ||= character === '\\';
      value += character === '\\' ? (this.#text[++this.#at] ?? '') : character;
      if (quoted || !isSpace(character.charCodeAt(0))) significant = value.length;
    }
    if (quoted) this.#at++;
    else if (significant === 0) throw this.#unexpected();
    const element = value.slice(0, significant);
    return !quoted && !escaped && /^null$/i.test(element) ? null : element;
  }

  #peek(): string | undefined {
    while (isSpace(this.#text.charCodeAt(this.#at))) this.#at++;
    return this.#text[this.#at];
  }

  #unexpected(): PgError {
    const next = this.#peek();
    if (next === undefined) return this.#malformed('Unexpected end of input.');
    return this.#malformed('{},\\'.includes(next) ? `Unexpected "${next}" character.` : 'Unexpected array element.');
  }

  #malformed(detail: string): PgError {
    return new PgError('invalid_text_representation', `malformed array literal: "${this.#text}"`, { detail });
  }
}
