/** The SQL/JSON path language, as a tree. */

import { PgError, unsupported } from '../../pg/error.js';
import { JsonNumber } from './parse.js';
import { type PathToken, pathSyntaxError, pathTokens } from './path-tokens.js';

const METHODS = ['abs', 'size', 'type', 'floor', 'double', 'ceiling', 'keyvalue', 'datetime'] as const;

export type Method = (typeof METHODS)[number];

export type Accessor =
  | { readonly kind: 'member'; readonly name: string }
  | { readonly kind: 'members' | 'elements' }
  /** A depth of `Infinity` stands for `last`. */
  | { readonly kind: 'descendants'; readonly from: number; readonly to: number }
  | { readonly kind: 'subscripts'; readonly ranges: readonly (readonly Path[])[] }
  | { readonly kind: 'filter'; readonly test: Predicate }
  | { readonly kind: 'method'; readonly name: Method; readonly template?: string };

export type Predicate =
  | { readonly kind: 'connective'; readonly operator: string; readonly left: Predicate; readonly right: Predicate }
  | { readonly kind: 'comparison'; readonly operator: string; readonly left: Path; readonly right: Path }
  | { readonly kind: 'not' | 'unknown'; readonly test: Predicate }
  | { readonly kind: 'exists'; readonly operand: Path }
  | { readonly kind: 'regex'; readonly operand: Path; readonly pattern: string; readonly flags: string };

export type Path =
  | Predicate
  | { readonly kind: 'literal'; readonly value: null | boolean | string | JsonNumber }
  | { readonly kind: '$' | '@' | 'last' }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'sign'; readonly operator: string; readonly operand: Path }
  | { readonly kind: 'arithmetic'; readonly operator: string; readonly left: Path; readonly right: Path }
  | { readonly kind: 'access'; readonly start: Path; readonly accessors: readonly Accessor[] };

export interface JsonPath {
  readonly strict: boolean;
  readonly path: Path;
}

const PREDICATES = new Set(['connective', 'comparison', 'not', 'unknown', 'exists', 'regex']);
const KEYWORD_VALUES = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const REGEX_FLAGS = [...'ismxq'];
const MAX_HEIGHT = 1000;

const isPredicate = (path: Path): path is Predicate => PREDICATES.has(path.kind);

function predicate(path: Path): Predicate {
  if (isPredicate(path)) return path;
  throw pathSyntaxError();
}

function operand(path: Path): Path {
  if (isPredicate(path)) throw pathSyntaxError();
  return path;
}

function regexFlags(written: string): string {
  if ([...written].some((flag) => !REGEX_FLAGS.includes(flag)))
    throw pathSyntaxError('invalid input syntax for type jsonpath');
  if (written.includes('x') && !written.includes('q')) throw unsupported('the flag "x" of like_regex');
  return REGEX_FLAGS.filter((flag) => written.includes(flag)).join('');
}

const negated = (digits: string): string =>
  digits.startsWith('-') ? digits.slice(1) : /[1-9]/.test(digits) ? `-${digits}` : digits;

class Parser {
  readonly #tokens: readonly PathToken[];
  #at = 0;
  #openFilters = 0;
  #openSubscripts = 0;
  /** The tree is walked by recursion, so its height is bounded. */
  #height = 0;

  constructor(tokens: readonly PathToken[]) {
    this.#tokens = tokens;
  }

  whole(): JsonPath {
    const strict = this.#take('lax', 'strict') === 'strict';
    const path = this.#connective('||');
    if (this.#at < this.#tokens.length) throw pathSyntaxError();
    return { strict, path };
  }

  /** Takes the next token if it is one of these symbols or keywords. */
  #take(...texts: string[]): string | undefined {
    const token = this.#tokens[this.#at];
    const found = token?.kind === 'symbol' || token?.kind === 'word' ? token.text.toLowerCase() : '';
    if (!texts.includes(found)) return undefined;
    this.#at++;
    return found;
  }

  #expect(text: string): void {
    if (!this.#take(text)) throw pathSyntaxError();
  }

  #next(...kinds: PathToken['kind'][]): PathToken {
    const token = this.#tokens[this.#at++];
    if (!token || !kinds.includes(token.kind)) throw pathSyntaxError();
    return token;
  }

  #deeper<Result>(read: () => Result): Result {
    const height = this.#height;
    this.#grow();
    const result = read();
    this.#height = height;
    return result;
  }

  #grow(): void {
    if (++this.#height > MAX_HEIGHT) throw new PgError('statement_too_complex', 'stack depth limit exceeded');
  }

  #connective(operator: '||' | '&&'): Path {
    const term = (): Path => (operator === '||' ? this.#connective('&&') : this.#comparison());
    return this.#deeper(() => {
      let left = term();
      for (; this.#take(operator); this.#grow())
        left = { kind: 'connective', operator, left: predicate(left), right: predicate(term()) };
      return left;
    });
  }

  #comparison(): Path {
    if (this.#take('!')) return { kind: 'not', test: predicate(this.#primary()) };
    const left = this.#arithmetic(['+', '-']);
    const operator = this.#take('==', '!=', '<>', '<', '<=', '>', '>=', 'starts', 'like_regex');
    if (!operator) return left;
    if (operator === 'like_regex') {
      const pattern = this.#next('string').text;
      const flags = regexFlags(this.#take('flag') ? this.#next('string').text : '');
      return { kind: 'regex', operand: operand(left), pattern, flags };
    }
    if (operator !== 'starts') {
      const right = operand(this.#arithmetic(['+', '-']));
      return { kind: 'comparison', operator: operator.replace('<>', '!='), left: operand(left), right };
    }
    this.#expect('with');
    const { kind, text } = this.#next('string', 'variable');
    const right: Path = kind === 'variable' ? { kind, name: text } : { kind: 'literal', value: text };
    return { kind: 'comparison', operator: 'starts with', left: operand(left), right };
  }

  #arithmetic(operators: readonly string[]): Path {
    const term = (): Path => (operators.includes('+') ? this.#arithmetic(['*', '/', '%']) : this.#signed());
    return this.#deeper(() => {
      let left = term();
      for (let operator = this.#take(...operators); operator; operator = this.#take(...operators)) {
        this.#grow();
        left = { kind: 'arithmetic', operator, left: operand(left), right: operand(term()) };
      }
      return left;
    });
  }

  #signed(): Path {
    const operator = this.#take('+', '-');
    if (!operator) return this.#access();
    const inner = operand(this.#deeper(() => this.#signed()));
    if (inner.kind !== 'literal' || !(inner.value instanceof JsonNumber))
      return { kind: 'sign', operator, operand: inner };
    return operator === '+' ? inner : { kind: 'literal', value: new JsonNumber(negated(inner.value.text)) };
  }

  #access(): Path {
    const start = this.#primary();
    if (this.#take('is')) {
      this.#expect('unknown');
      return { kind: 'unknown', test: predicate(start) };
    }
    const accessors: Accessor[] = [];
    for (let next = this.#accessor(); next; next = this.#accessor()) {
      this.#grow();
      accessors.push(next);
    }
    if (accessors.length === 0) return start;
    return start.kind === 'access'
      ? { ...start, accessors: [...start.accessors, ...accessors] }
      : { kind: 'access', start, accessors };
  }

  #parenthesized(): Path {
    this.#expect('(');
    const inner = this.#connective('||');
    this.#expect(')');
    return inner;
  }

  #primary(): Path {
    if (this.#take('exists')) return { kind: 'exists', operand: operand(this.#parenthesized()) };
    if (this.#take('$')) return { kind: '$' };
    if (this.#take('@')) {
      if (this.#openFilters === 0) throw pathSyntaxError('@ is not allowed in root expressions');
      return { kind: '@' };
    }
    if (this.#take('last')) {
      if (this.#openSubscripts === 0) throw pathSyntaxError('LAST is allowed only in array subscripts');
      return { kind: 'last' };
    }
    if (this.#tokens[this.#at]?.kind === 'symbol') return this.#parenthesized();
    const { kind, text } = this.#next('word', 'string', 'variable', 'integer', 'number');
    if (kind === 'variable') return { kind, name: text };
    const value = kind === 'word' ? KEYWORD_VALUES.get(text) : kind === 'string' ? text : new JsonNumber(text);
    if (value === undefined) throw pathSyntaxError();
    return { kind: 'literal', value };
  }

  #accessor(): Accessor | undefined {
    if (this.#take('[')) return this.#subscripts();
    if (this.#take('?')) {
      this.#openFilters++;
      const test = predicate(this.#parenthesized());
      this.#openFilters--;
      return { kind: 'filter', test };
    }
    if (!this.#take('.')) return undefined;
    if (this.#take('*')) return { kind: 'members' };
    if (this.#take('**')) return this.#descendants();
    const { kind, text } = this.#next('word', 'string');
    const name = METHODS.find((method) => kind === 'word' && method === text.toLowerCase());
    if (!name || !this.#take('(')) return { kind: 'member', name: text };
    const hasTemplate = name === 'datetime' && this.#tokens[this.#at]?.kind === 'string';
    const template = hasTemplate ? this.#next('string').text : undefined;
    this.#expect(')');
    return { kind: 'method', name, template };
  }

  #descendants(): Accessor {
    if (!this.#take('{')) return { kind: 'descendants', from: 0, to: Infinity };
    const depth = (): number => (this.#take('last') ? Infinity : Number(this.#next('integer').text));
    const from = depth();
    const to = this.#take('to') ? depth() : from;
    this.#expect('}');
    return { kind: 'descendants', from, to };
  }

  #subscripts(): Accessor {
    const ranges: Path[][] = [];
    const bound = (): Path => operand(this.#arithmetic(['+', '-']));
    this.#openSubscripts++;
    if (!this.#take('*')) {
      do ranges.push([bound(), ...(this.#take('to') ? [bound()] : [])]);
      while (this.#take(','));
    }
    this.#openSubscripts--;
    this.#expect(']');
    return ranges.length > 0 ? { kind: 'subscripts', ranges } : { kind: 'elements' };
  }
}

export function parsePath(text: string): JsonPath {
  const tokens = pathTokens(text);
  if (tokens.length === 0)
    throw new PgError('invalid_text_representation', `invalid input syntax for type jsonpath: "${text}"`);
  return new Parser(tokens).whole();
}
