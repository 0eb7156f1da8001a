/** A SQL/JSON path as PostgreSQL shows it. */

import { JsonNumber } from './parse.js';
import { type Accessor, type Path, parsePath } from './path-syntax.js';
import { printJsonb, quoteJson } from './print.js';

const PRECEDENCE: Readonly<Record<string, number>> = { '||': 0, '&&': 1, '+': 3, '-': 3, '*': 4, '/': 4, '%': 4 };
const [COMPARISON, SIGN, ATOM] = [2, 5, 6];

function precedenceOf(path: Path): number {
  if (path.kind === 'sign') return SIGN;
  if (path.kind === 'regex') return COMPARISON;
  return 'operator' in path ? (PRECEDENCE[path.operator] ?? COMPARISON) : ATOM;
}

/** In parentheses, unless it binds tighter than what it stands in. */
const within = (outer: number, path: Path): string =>
  precedenceOf(path) <= outer ? `(${printed(path)})` : printed(path);

function accessorText(accessor: Accessor): string {
  switch (accessor.kind) {
    case 'member':
      return `.${quoteJson(accessor.name)}`;
    case 'members':
      return '.*';
    case 'elements':
      return '[*]';
    case 'descendants': {
      const { from, to } = accessor;
      const depths = [...new Set([from, to])].map((depth) => (depth === Infinity ? 'last' : depth));
      return from === 0 && to === Infinity ? '.**' : `.**{${depths.join(' to ')}}`;
    }
    case 'subscripts':
      return `[${accessor.ranges.map((range) => range.map(printed).join(' to '))}]`;
    case 'filter':
      return `?(${printed(accessor.test)})`;
    case 'method':
      return `.${accessor.name}(${accessor.template === undefined ? '' : quoteJson(accessor.template)})`;
  }
}

function printed(path: Path): string {
  switch (path.kind) {
    case 'literal':
      return printJsonb(path.value);
    case 'variable':
      return `$${quoteJson(path.name)}`;
    case 'sign':
      return path.operator + within(SIGN, path.operand);
    case 'arithmetic':
    case 'comparison':
    case 'connective':
      return [path.left, path.right].map((side) => within(precedenceOf(path), side)).join(` ${path.operator} `);
    case 'not':
      return `!(${printed(path.test)})`;
    case 'unknown':
      return `(${printed(path.test)}) is unknown`;
    case 'exists':
      return `exists (${printed(path.operand)})`;
    case 'regex':
      return `${within(SIGN, path.operand)} like_regex ${quoteJson(path.pattern)}${path.flags && ` flag "${path.flags}"`}`;
    case 'access': {
      const { start, accessors } = path;
      const isNumber = start.kind === 'literal' && start.value instanceof JsonNumber;
      const needsParentheses = isNumber || ['not', 'unknown', 'exists'].includes(start.kind);
      return within(needsParentheses ? ATOM : SIGN, start) + accessors.map(accessorText).join('');
    }
    default:
      return path.kind;
  }
}

export function normalizePath(text: string): string {
  const { strict, path } = parsePath(text);
  return (strict ? 'strict ' : '') + within(SIGN, path);
}
