/** Evaluates SQL/JSON paths. Items are handed on one by one, so a search can stop early, and an error keeps those before it. */

import { PgError } from '../../pg/error.js';
import type { Condition } from '../../pg/sqlstate.js';
import { calculate } from '../../translate/coercion/exact-numeric.js';
import { type Json, JsonNumber } from '../../types/json/parse.js';
import type { Accessor, JsonPath, Method, Path, Predicate } from '../../types/json/path-syntax.js';
import { sortedEntries } from '../../types/json/print.js';
import type { TimeZone } from '../../types/time-zone.js';
import { hasMatch } from '../text/regex/search.js';
import { type Regex, regexOf } from '../text/regex-syntax.js';
import { sortKey } from './operations.js';
import { PathMoment, pathMoment } from './path-moments.js';
import { ObjectIds } from './path-object-ids.js';

type Item = Json | PathMoment;

/** Takes an item, and tells whether that is enough. */
type Sink = (item: Item) => boolean;

/** True, false, or null for unknown. */
type Truth = boolean | null;

export interface PathInput {
  readonly root: Json;
  readonly variables: Json;
  /** For comparing a moment that has a zone with one that has none. */
  readonly zone?: TimeZone;
}

interface Context extends PathInput {
  readonly variables: Map<string, Json>;
  readonly strict: boolean;
  /** An item that lacks the structure asked for is passed over: in lax mode, and after `.**`. */
  readonly skipsMisfits: boolean;
  readonly current: Item;
  readonly last: number;
  readonly ids: ObjectIds;
}

const ORDERS: Readonly<Record<string, (order: number) => boolean>> = {
  '==': (order) => order === 0,
  '!=': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

const FLOAT = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

const enough: Sink = () => true;
const integer = (value: number): JsonNumber => new JsonNumber(String(value));
const isContainer = (item: Item): boolean => item instanceof Map || Array.isArray(item);
const childrenOf = (item: Item): Json[] =>
  item instanceof Map ? sortedEntries(item).map(([, value]) => value) : Array.isArray(item) ? item : [];

function typeOf(item: Item): string {
  if (item instanceof PathMoment) return item.typeName;
  return item === null ? 'null' : item instanceof JsonNumber ? 'number' : Array.isArray(item) ? 'array' : typeof item;
}

function misfit({ skipsMisfits }: Context, condition: Condition, message: string): false {
  if (skipsMisfits) return false;
  throw new PgError(condition, message);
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

function itemsOf(path: Path, context: Context): Item[] {
  const items: Item[] = [];
  evaluate(path, context, (item) => items.push(item) < 0);
  return items;
}

const operandsOf = (path: Path, context: Context): Item[] =>
  context.strict ? itemsOf(path, context) : itemsOf(path, context).flat();

function singleNumber([item, second]: readonly Item[], condition: Condition, what: string): string {
  if (item instanceof JsonNumber && second === undefined) return item.text;
  throw new PgError(condition, `${what} is not a single numeric value`);
}

function compared(operator: string, a: Item, b: Item, { zone }: Context): Truth {
  const holds = ORDERS[operator];
  if (!holds) return typeof a === 'string' && typeof b === 'string' ? a.startsWith(b) : null;
  if ((a === null) !== (b === null)) return operator === '!=';
  if (a instanceof PathMoment || b instanceof PathMoment) {
    const order = a instanceof PathMoment && b instanceof PathMoment ? a.compare(b, zone) : undefined;
    return order === undefined ? null : holds(order);
  }
  if (typeOf(a) !== typeOf(b) || isContainer(a)) return null;
  return holds(Buffer.compare(Buffer.from(sortKey(a)), Buffer.from(sortKey(b))));
}

/** In lax mode one true test decides; in strict mode one unknown does. */
function anyOf(items: readonly Item[] | null, { strict }: Context, test: (item: Item) => Truth): Truth {
  let result: Truth = items ? false : null;
  for (const item of items ?? []) {
    const truth = test(item);
    if (truth === (strict ? null : true)) return truth;
    if (truth !== false) result = truth;
  }
  return result;
}

export function likeRegex(pattern: string, flags: string): Regex {
  const lines = flags.includes('s') ? (flags.includes('m') ? 'w' : 's') : flags.includes('m') ? 'n' : 'p';
  return regexOf(pattern, flags.replace(/[smx]/g, '') + lines);
}

function exists(path: Path, context: Context): boolean {
  if (context.strict) return itemsOf(path, context).length > 0;
  if (path.kind === 'sign') return operandsOf(path.operand, context).some((item) => item instanceof JsonNumber);
  return evaluate(path, context, enough);
}

function truthOf(test: Predicate, context: Context): Truth {
  const operands = (path: Path): Item[] | null => unlessFailing(() => operandsOf(path, context));
  switch (test.kind) {
    case 'connective': {
      const [decisive, left] = [test.operator === '||', truthOf(test.left, context)];
      if (left === decisive) return left;
      const right = truthOf(test.right, context);
      return right === !decisive ? left : right;
    }
    case 'not': {
      const truth = truthOf(test.test, context);
      return truth === null ? null : !truth;
    }
    case 'unknown':
      return truthOf(test.test, context) === null;
    case 'exists':
      return unlessFailing(() => exists(test.operand, context));
    case 'regex':
      return anyOf(operands(test.operand), context, (item) =>
        typeof item === 'string' ? hasMatch(likeRegex(test.pattern, test.flags), item) : null,
      );
    case 'comparison': {
      const left = operands(test.left);
      const right = left && (test.operator === 'starts with' ? itemsOf(test.right, context) : operands(test.right));
      return right && anyOf(left, context, (a) => anyOf(right, context, (b) => compared(test.operator, a, b, context)));
    }
  }
}

function toDouble(item: Item): Item {
  const text = item instanceof JsonNumber ? item.text : typeof item === 'string' && FLOAT.test(item) ? item : 'NaN';
  const value = Number(text);
  if (!Number.isFinite(value) || (value === 0 && /^[^e]*[1-9]/i.test(text)))
    throw new PgError('non_numeric_sql_json_item', 'jsonpath item method .double() needs a double precision number');
  return item instanceof JsonNumber ? item : new JsonNumber(calculate('+', String(Number(value.toPrecision(15))), '0'));
}

function applyMethod(name: Method, template: string | undefined, item: Item, context: Context, sink: Sink): boolean {
  const needs = (what: string): string => `jsonpath item method .${name}() can only be applied to ${what}`;
  switch (name) {
    case 'type':
      return sink(typeOf(item));
    case 'size':
      if (Array.isArray(item)) return sink(integer(item.length));
      return context.strict ? misfit(context, 'sql_json_array_not_found', needs('an array')) : sink(integer(1));
    case 'double':
      return sink(toDouble(item));
    case 'datetime':
      if (typeof item === 'string') return sink(pathMoment(item, template));
      throw new PgError('invalid_argument_for_sql_json_datetime_function', needs('a string'));
    case 'keyvalue':
      if (!(item instanceof Map)) throw new PgError('sql_json_object_not_found', needs('an object'));
      return sortedEntries(item).some(([key, value]) => {
        const pair = new Map(Object.entries({ key, value, id: integer(context.ids.of(item)) }));
        context.ids.add(pair);
        return sink(pair);
      });
    default:
      if (!(item instanceof JsonNumber)) throw new PgError('non_numeric_sql_json_item', needs('a numeric value'));
      return sink(new JsonNumber(calculate(name === 'ceiling' ? 'ceil' : name, item.text, '0')));
  }
}

function subscripted(array: readonly Item[], range: readonly Path[], outer: Context, sink: Sink): boolean {
  const context = { ...outer, last: array.length - 1 };
  const [from = 0, to = from] = range.map((bound) => {
    const text = singleNumber(itemsOf(bound, context), 'invalid_sql_json_subscript', 'jsonpath array subscript');
    const index = Math.trunc(Number(text));
    if (index === (index | 0)) return index;
    throw new PgError('invalid_sql_json_subscript', 'jsonpath array subscript is out of integer range');
  });
  if (from < 0 || to >= array.length || from > to)
    misfit(context, 'invalid_sql_json_subscript', 'jsonpath array subscript is out of bounds');
  return array.slice(Math.max(0, from), Math.max(0, to + 1)).some(sink);
}

/** `{last}` alone means the leaves, at whatever depth. */
function descend(item: Item, depth: number, from: number, to: number, sink: Sink): boolean {
  const isWanted = from === Infinity ? to === Infinity && depth > 0 && !isContainer(item) : depth >= from;
  if (isWanted && sink(item)) return true;
  return depth < to && childrenOf(item).some((child) => descend(child, depth + 1, from, to, sink));
}

function access(accessor: Accessor, item: Item, context: Context, sink: Sink): boolean {
  switch (accessor.kind) {
    case 'member': {
      const value = item instanceof Map ? item.get(accessor.name) : undefined;
      if (value !== undefined) return sink(value);
      return misfit(context, 'sql_json_member_not_found', `JSON object does not contain key "${accessor.name}"`);
    }
    case 'members':
      if (item instanceof Map) return childrenOf(item).some(sink);
      return misfit(context, 'sql_json_object_not_found', 'jsonpath wildcard member accessor needs an object');
    case 'elements':
    case 'subscripts': {
      if (context.strict && !Array.isArray(item))
        return misfit(context, 'sql_json_array_not_found', 'jsonpath array accessor can only be applied to an array');
      const array: readonly Item[] = Array.isArray(item) ? item : [item];
      return 'ranges' in accessor
        ? accessor.ranges.some((range) => subscripted(array, range, context, sink))
        : array.some(sink);
    }
    case 'descendants':
      return descend(item, 0, accessor.from, accessor.to, sink);
    case 'filter':
      return truthOf(accessor.test, { ...context, current: item }) === true && sink(item);
    case 'method':
      return applyMethod(accessor.name, accessor.template, item, context, sink);
  }
}

/** In lax mode these apply to each element of an array. */
const unwraps = (accessor: Accessor): boolean =>
  accessor.kind === 'method'
    ? accessor.name !== 'type' && accessor.name !== 'size'
    : accessor.kind === 'member' || accessor.kind === 'members' || accessor.kind === 'filter';

function through(accessors: readonly Accessor[], at: number, context: Context, sink: Sink): Sink {
  const accessor = accessors[at];
  if (!accessor) return sink;
  const after = accessor.kind === 'descendants' ? { ...context, skipsMisfits: true } : context;
  const next = through(accessors, at + 1, after, sink);
  const one: Sink = (item) => access(accessor, item, context, next);
  return context.strict || !unwraps(accessor) ? one : (item) => (Array.isArray(item) ? item.some(one) : one(item));
}

function evaluate(path: Path, context: Context, sink: Sink): boolean {
  switch (path.kind) {
    case 'literal':
      return sink(path.value);
    case '$':
      return sink(context.root);
    case '@':
      return sink(context.current);
    case 'last':
      return sink(integer(context.last));
    case 'variable': {
      const value = context.variables.get(path.name);
      if (value !== undefined) return sink(value);
      throw new PgError('undefined_object', `could not find jsonpath variable "${path.name}"`);
    }
    case 'access':
      return evaluate(path.start, context, through(path.accessors, 0, context, sink));
    case 'sign':
      return operandsOf(path.operand, context).some((item) => {
        if (item instanceof JsonNumber) return sink(new JsonNumber(calculate(path.operator, '0', item.text)));
        const message = `operand of unary jsonpath operator ${path.operator} is not a numeric value`;
        throw new PgError('sql_json_number_not_found', message);
      });
    case 'arithmetic': {
      const [left = '', right = ''] = [path.left, path.right]
        .map((side) => operandsOf(side, context))
        .map((items) => singleNumber(items, 'singleton_sql_json_item_required', `an operand of ${path.operator}`));
      return sink(new JsonNumber(calculate(path.operator, left, right)));
    }
    default:
      return sink(truthOf(path, context));
  }
}

function contextOf({ strict }: JsonPath, { root, variables, zone }: PathInput): Context {
  if (!(variables instanceof Map)) throw new PgError('invalid_parameter_value', '"vars" argument is not an object');
  const ids = new ObjectIds([root, variables]);
  return { root, variables, zone, strict, skipsMisfits: !strict, current: root, last: 0, ids };
}

/** With `silent`, an error of the data ends the list. */
export function queryPath(path: JsonPath, input: PathInput, silent: boolean): Json[] {
  const [context, items]: [Context, Json[]] = [contextOf(path, input), []];
  const run = (): boolean =>
    evaluate(path.path, context, (item) => items.push(item instanceof PathMoment ? item.text : item) < 0);
  if (silent) unlessFailing(run);
  else run();
  return items;
}

export function pathExists(path: JsonPath, input: PathInput, silent: boolean): boolean | null {
  const context = contextOf(path, input);
  return silent ? unlessFailing(() => exists(path.path, context)) : exists(path.path, context);
}
