/** The SQL/JSON path language, as a tree. */

import { PgError } from '../../pg/error.js';
import { type Json, parseJson } from '../../types/json/parse.js';

export type Path =
  | { readonly kind: 'literal'; readonly value: Json }
  /** `$`, `@`, `last` or `$name`. */
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'member' | 'method'; readonly of: Path; readonly name: string }
  | { readonly kind: 'members' | 'descendants' | 'elements'; readonly of: Path }
  | { readonly kind: 'index'; readonly of: Path; readonly ranges: readonly (readonly [Path, Path])[] }
  | { readonly kind: 'filter'; readonly of: Path; readonly test: Path }
  | { readonly kind: 'operation'; readonly operator: string; readonly operands: readonly Path[] };

const TOKEN = /"(?:[^"\\]|\\.)*"|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\$?[\p{L}_][\p{L}\d_]*|&&|\|\||[=!<>]=|<>|\*\*|\S/gu;

/** From the loosest to the tightest. */
const LEVELS = [
  ['||'],
  ['&&'],
  ['==', '!=', '<>', '<', '<=', '>', '>=', 'starts', 'like_regex'],
  ['+', '-'],
  ['*', '/', '%'],
];

class Parser {
  readonly #tokens: string[];

  constructor(text: string) {
    this.#tokens = text.match(TOKEN) ?? [];
  }

  take(token: string): boolean {
    return this.#tokens[0] === token && this.#tokens.shift() !== undefined;
  }

  expect(token: string | undefined): void {
    if (this.#tokens.shift() !== token) throw new PgError('syntax_error', 'syntax error in jsonpath input');
  }

  expression(level = 0): Path {
    const operators = LEVELS[level];
    if (!operators) return this.#unary();
    let left = this.expression(level + 1);
    for (
      let operator = operators.find((one) => this.take(one));
      operator;
      operator = operators.find((one) => this.take(one))
    ) {
      if (operator === 'starts') this.expect('with');
      const operands = [left, this.expression(level + 1)];
      if (this.take('flag')) operands.push(this.#primary());
      left = { kind: 'operation', operator, operands };
    }
    return left;
  }

  #unary(): Path {
    const operator = ['!', '-', '+', 'exists'].find((one) => this.take(one));
    if (operator) return { kind: 'operation', operator, operands: [this.#unary()] };
    let path = this.#primary();
    for (let next = this.#accessor(path); next; next = this.#accessor(path)) path = next;
    if (!this.take('is')) return path;
    this.expect('unknown');
    return { kind: 'operation', operator: 'unknown', operands: [path] };
  }

  #primary(): Path {
    const token = this.#tokens.shift() ?? '';
    if (/^("|\d|true$|false$|null$)/.test(token)) return { kind: 'literal', value: parseJson(token) };
    if (/^(\$|@$|last$)/.test(token)) return { kind: 'name', name: token };
    this.#tokens.unshift(token);
    this.expect('(');
    const inner = this.expression();
    this.expect(')');
    return inner;
  }

  #accessor(of: Path): Path | undefined {
    if (this.take('?')) return { kind: 'filter', of, test: this.#primary() };
    if (this.take('[')) return this.#subscripts(of);
    if (!this.take('.')) return undefined;
    if (this.take('*')) return { kind: 'members', of };
    if (this.take('**')) return { kind: 'descendants', of };
    const token = this.#tokens.shift() ?? '';
    if (!/^["\p{L}_]/u.test(token)) this.expect('a name');
    if (!this.take('(')) return { kind: 'member', of, name: token.startsWith('"') ? String(parseJson(token)) : token };
    this.expect(')');
    return { kind: 'method', of, name: token };
  }

  #subscripts(of: Path): Path {
    const ranges: [Path, Path][] = [];
    if (!this.take('*')) {
      do {
        const from = this.expression();
        ranges.push([from, this.take('to') ? this.expression() : from]);
      } while (this.take(','));
    }
    this.expect(']');
    return ranges.length > 0 ? { kind: 'index', of, ranges } : { kind: 'elements', of };
  }
}

export function parsePath(text: string): { readonly strict: boolean; readonly path: Path } {
  const parser = new Parser(text);
  const strict = !parser.take('lax') && parser.take('strict');
  const path = parser.expression();
  parser.expect(undefined);
  return { strict, path };
}
