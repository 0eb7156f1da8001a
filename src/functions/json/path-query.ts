/** Evaluates SQL/JSON paths. */

import { PgError, unsupported } from '../../pg/error.js';
import type { Condition } from '../../pg/sqlstate.js';
import { calculate } from '../../translate/coercion/exact-numeric.js';
import { type Json, JsonNumber } from '../../types/json/parse.js';
import { sortedEntries } from '../../types/json/print.js';
import { regexOf } from '../text/regex-syntax.js';
import { sortKey } from './operations.js';
import { type Path, parsePath } from './path-syntax.js';

interface Context {
  readonly strict: boolean;
  /** `$`, `@`, `last` and the variables. */
  readonly names: ReadonlyMap<string, Json>;
}

/** True, false, or null for unknown. */
type Truth = boolean | null;

const ORDERS: Readonly<Record<string, (order: number) => boolean>> = {
  '==': (order) => order === 0,
  '!=': (order) => order !== 0,
  '<>': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};
const ROUNDINGS: Readonly<Record<string, string>> = { abs: 'abs', floor: 'floor', ceiling: 'ceil' };

const typeOf = (json: Json): string =>
  json === null ? 'null' : json instanceof JsonNumber ? 'number' : Array.isArray(json) ? 'array' : typeof json;
const withName = (context: Context, name: string, value: Json): Context => ({
  ...context,
  names: new Map(context.names).set(name, value),
});
const childrenOf = (json: Json): Json[] =>
  json instanceof Map ? sortedEntries(json).map(([, value]) => value) : Array.isArray(json) ? json : [];
const withDescendants = (json: Json): Json[] => [json, ...childrenOf(json).flatMap(withDescendants)];

/** What does not fit the path is an error in strict mode, and else nothing. */
function misfit({ strict }: Context, condition: Condition): Json[] {
  if (strict) throw new PgError(condition, 'the JSON value does not have the structure that the path asks for');
  return [];
}

function unwrapped(path: Path, context: Context): Json[] {
  return evaluate(path, context).flatMap((item) => (Array.isArray(item) && !context.strict ? item : [item]));
}

function numberOf([item, second]: readonly Json[]): string {
  if (item instanceof JsonNumber && second === undefined) return item.text;
  throw new PgError('singleton_sql_json_item_required', 'an operand of the jsonpath is not a single numeric value');
}

function compared(operator: string, a: Json, b: Json, flags: Json | undefined): Truth {
  if (operator === 'starts' || operator === 'like_regex') {
    if (typeof a !== 'string' || typeof b !== 'string') return null;
    return operator === 'starts' ? a.startsWith(b) : a.search(regexOf(b, String(flags ?? '')).js) >= 0;
  }
  if (typeOf(a) !== typeOf(b)) return a === null || b === null ? operator === '!=' || operator === '<>' : null;
  if (Array.isArray(a) || a instanceof Map) return null;
  return ORDERS[operator]?.(Buffer.compare(Buffer.from(sortKey(a)), Buffer.from(sortKey(b)))) ?? null;
}

/** An error of the data makes a predicate unknown. */
export function unlessFailing<Result>(work: () => Result): Result | null {
  try {
    return work();
  } catch (error) {
    if (error instanceof PgError && error.code.startsWith('22')) return null;
    throw error;
  }
}

function operation(operator: string, [left, right, third]: readonly Path[], context: Context): Json[] {
  const truth = (path: Path | undefined): Truth => {
    const [value] = path ? evaluate(path, context) : [];
    return typeof value === 'boolean' ? value : null;
  };
  const values = (path: Path | undefined): Json[] => (path ? unwrapped(path, context) : []);
  const any = (truths: readonly Truth[]): Truth =>
    truths.includes(true) && !(context.strict && truths.includes(null)) ? true : truths.includes(null) ? null : false;
  const not = (value: Truth): Truth => (value === null ? null : !value);
  if (operator === '||') return [truth(left) || truth(right) || any([truth(left), truth(right)])];
  if (operator === '&&')
    return [truth(left) !== false && truth(right) !== false && not(any([not(truth(left)), not(truth(right))]))];
  if (operator === '!') return [not(truth(left))];
  if (operator === 'unknown') return [truth(left) === null];
  if (operator === 'exists') return [unlessFailing(() => left !== undefined && evaluate(left, context).length > 0)];
  if (!'+-*/%'.includes(operator))
    return [
      unlessFailing(() =>
        any(values(left).flatMap((a) => values(right).map((b) => compared(operator, a, b, values(third)[0])))),
      ),
    ];
  if (!right) return values(left).map((item) => new JsonNumber(calculate(operator, '0', numberOf([item]))));
  return [new JsonNumber(calculate(operator, numberOf(values(left)), numberOf(values(right))))];
}

function toDouble(item: Json): Json {
  if (item instanceof JsonNumber) return item;
  const value = typeof item === 'string' && /^\s*[+-]?[\d.]/.test(item) ? Number(item) : Number.NaN;
  if (Number.isFinite(value)) return new JsonNumber(calculate('plain', value.toPrecision(15), '0'));
  throw new PgError('non_numeric_sql_json_item', 'jsonpath item method .double() can only be applied to a number');
}

function method(name: string, of: Path, context: Context): Json[] {
  if (name === 'type') return evaluate(of, context).map(typeOf);
  if (name === 'size')
    return evaluate(of, context).flatMap((item) =>
      Array.isArray(item)
        ? [new JsonNumber(String(item.length))]
        : [...misfit(context, 'sql_json_array_not_found'), new JsonNumber('1')],
    );
  if (name === 'double') return unwrapped(of, context).map(toDouble);
  const rounding = ROUNDINGS[name];
  if (!rounding) throw unsupported(`the jsonpath method .${name}()`);
  return unwrapped(of, context).map((item) => new JsonNumber(calculate(rounding, numberOf([item]), '0')));
}

function asArray(item: Json, context: Context): Json[] {
  return Array.isArray(item) ? item : [...misfit(context, 'sql_json_array_not_found'), item];
}

function indexed(array: Json[], ranges: readonly (readonly Path[])[], outer: Context): Json[] {
  const context = withName(outer, 'last', new JsonNumber(String(array.length - 1)));
  return ranges.flatMap((range) => {
    const [from = 0, to = 0] = range.map((bound) => Math.trunc(Number(numberOf(unwrapped(bound, context)))));
    if (from < 0 || to >= array.length || from > to) misfit(context, 'invalid_sql_json_subscript');
    return array.slice(Math.max(0, from), Math.max(0, to + 1));
  });
}

function evaluate(path: Path, context: Context): Json[] {
  switch (path.kind) {
    case 'literal':
      return [path.value];
    case 'name':
      if (!context.names.has(path.name))
        throw new PgError('undefined_object', `could not find jsonpath variable "${path.name.replace('$', '')}"`);
      return [context.names.get(path.name) ?? null];
    case 'member':
      return unwrapped(path.of, context).flatMap((item) =>
        item instanceof Map && item.has(path.name)
          ? [item.get(path.name) ?? null]
          : misfit(context, 'sql_json_member_not_found'),
      );
    case 'members':
      return unwrapped(path.of, context).flatMap((item) =>
        item instanceof Map ? childrenOf(item) : misfit(context, 'sql_json_object_not_found'),
      );
    case 'descendants':
      return evaluate(path.of, context).flatMap(withDescendants);
    case 'elements':
      return evaluate(path.of, context).flatMap((item) => asArray(item, context));
    case 'index':
      return evaluate(path.of, context).flatMap((item) => indexed(asArray(item, context), path.ranges, context));
    case 'filter':
      return unwrapped(path.of, context).filter(
        (item) => evaluate(path.test, withName(context, '@', item))[0] === true,
      );
    case 'method':
      return method(path.name, path.of, context);
    case 'operation':
      return operation(path.operator, path.operands, context);
  }
}

export function queryPath(root: Json, text: string, variables: Json): Json[] {
  if (!(variables instanceof Map)) throw new PgError('invalid_parameter_value', '"vars" argument is not an object');
  const { strict, path } = parsePath(text);
  return evaluate(path, {
    strict,
    names: new Map([...[...variables].map(([name, value]) => [`$${name}`, value] as const), ['$', root]]),
  });
}
