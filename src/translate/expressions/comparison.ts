import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, elementOf, T, traitsOf } from '../../types/builtin.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import type { SqlType } from '../../types/sql-type.js';
import { isObjectId, isUnknown } from '../coercion/casts.js';
import { baseOf, coerce, fit, typeName } from '../coercion/coerce.js';
import { commonType } from '../coercion/common-type.js';
import {
  asVarying,
  decimal,
  isFloat,
  isInteger,
  isNumeric,
  isVarying,
  numericHolding,
  shapeOf,
} from '../coercion/numeric.js';
import { comparedSql, roundedSql } from '../coercion/numeric-estimate.js';
import { derived, Expr, stored } from '../expr.js';
import type { Scope } from '../scope.js';
import { holdsCarried } from './carried.js';
import { alikeTexts, hasOwnOrder, ownOrderKey } from './collation.js';
import { equalityKey, hasEqualityKey } from './equality.js';
import { jsonbWithConstant } from './jsonb-comparison.js';

export const COMPARISONS = new Set(['=', '<>', '<', '<=', '>', '>=']);

export function noOperator({ analyzer }: Scope, symbol: string, operands: readonly Expr[], location?: number): Error {
  const names = operands.map(({ type }) => typeName(type));
  const hint = 'No operator matches the given name and argument types. You might need to add explicit type casts.';
  return analyzer.error(
    'undefined_function',
    `operator does not exist: ${names.toSpliced(-1, 0, symbol).join(' ')}`,
    location,
    { hint },
  );
}

/** The type that an untyped operand takes beside one of type `other`. */
export function partnerOf(other: SqlType): SqlType {
  if (traitsOf(other).usesTextOperators) return T.text;
  return isObjectId(other) ? T.oid : baseOf(other);
}

/** A DuckDB STRUCT or MAP passes for `json`, but can be compared. */
export const isUnordered = (type: SqlType): boolean =>
  (traitsOf(type).unordered === true && type.storage === baseOf(type).storage) || holdsCarried(type, 'unordered');
const isTextual = ({ category, oid }: SqlType): boolean => category === 'S' || oid === T.char.oid;
const isWhole = (type: SqlType): boolean => isInteger(type) || type.storage === T.oid.storage;

/** DuckDB compares two DECIMALs in one that holds both, and fails where that would need more than 38 digits. */
function numerics(a: Expr, b: Expr): [Expr, Expr] {
  const [left, right] = [shapeOf(a.type), shapeOf(b.type)];
  const isDirect = left && right && (left.scale === right.scale || !isVarying(numericHolding([a.type, b.type])));
  return isDirect || a.type.storage === b.type.storage ? [a, b] : [asVarying(a), asVarying(b)];
}

/** Brings two values to types that DuckDB compares as PostgreSQL does, with no cast that would keep a filter from a scan. */
export function comparable(scope: Scope, left: Expr, right: Expr, symbol: string, location?: number): [Expr, Expr] {
  const a = isUnknown(left.type) ? coerce(scope, left, partnerOf(right.type)) : left;
  const b = isUnknown(right.type) ? coerce(scope, right, partnerOf(a.type)) : right;
  const both = (test: (type: SqlType) => boolean): boolean => test(a.type) && test(b.type);
  if (both(isWhole)) return [a, b];
  if (both(isTextual) && both(({ storage }) => storage === 'VARCHAR')) return alikeTexts(a, b);
  if (both((type) => isInteger(type) || isNumeric(type))) return numerics(a, b);
  const elements = [elementOf(a.type), elementOf(b.type)].flatMap((element) => element ?? []);
  const element = elements.length === 2 ? commonType(elements) : undefined;
  const common = element ? arrayOf(element, a.type.dimensions) : commonType([a.type, b.type]);
  if (!common || isUnordered(common)) throw noOperator(scope, symbol, [left, right], location);
  const type = isFloat(common) && a.type.oid !== b.type.oid ? T.float8 : common;
  return [fit(scope, a, type), fit(scope, b, type)];
}

/** Beside a subquery, DuckDB would round away the decimals for which 38 digits have no room. */
export function inOneDecimal([a, b]: [Expr, Expr]): [Expr, Expr] {
  const areNumbers = [a, b].every(({ type }) => isNumeric(type) || isInteger(type));
  const type =
    areNumbers && shapeOf(a.type)?.scale !== shapeOf(b.type)?.scale ? numericHolding([a.type, b.type]) : undefined;
  return type && shapeOf(type)?.precision === MAX_DIGITS ? [stored(a, type), stored(b, type)] : [a, b];
}

const MIRRORED: Readonly<Record<string, string>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** With more decimals, a DECIMAL has too little room for a bound. */
const MAX_BOUND_SCALE = 12;

/** Compares a DECIMAL with a subquery's result that is rounded inside it: `price < 1/3` is `price < 0.34`. */
function withBound(symbol: string, a: Expr, b: Expr): Sql | undefined {
  const [scale = Infinity, { selecting }] = [shapeOf(a.type)?.scale, b.facts];
  if (!selecting || scale > MAX_BOUND_SCALE || !(symbol in MIRRORED)) return undefined;
  const rounding = symbol === '<' || symbol === '>=' ? 'ceil' : 'floor';
  const bound = selecting((value) => new Expr(roundedSql(rounding, value, scale), decimal(MAX_DIGITS, scale)));
  return SQL`(${a} ${symbol} ${bound})`;
}

/** Compares numerics that DuckDB cannot compare as DECIMALs. Gives nothing where their keys serve best. */
function compareVarying(symbol: string, a: Expr, b: Expr): Sql | undefined {
  if (!COMPARISONS.has(symbol)) return undefined;
  const isNull = ({ facts }: Expr): boolean => facts.constant === null;
  if ((isNull(a) && isFixed(b)) || (isNull(b) && isFixed(a))) return SQL`CAST(NULL AS BOOLEAN)`;
  const bounded = withBound(symbol, a, b) ?? withBound(MIRRORED[symbol] ?? symbol, b, a);
  // Equal keys can be found by hashing, as a join needs.
  const mayJoin = symbol === '=' && !a.isConstant && !b.isConstant;
  return bounded ?? (mayJoin || a.hasSubquery || b.hasSubquery ? undefined : comparedSql(symbol, a, b));
}

/** A number that is not NULL, and is made of constants alone. */
const isFixed = ({ type, facts: { constant = null, formula } }: Expr): boolean =>
  formula ? formula.operands.every(isFixed) : constant !== null && (isNumeric(type) || isInteger(type));

export function logical(word: 'AND' | 'OR', terms: readonly Expr[]): Expr {
  return derived(SQL`(${SQL.join(terms, ` ${word} `)})`, T.bool, terms, word === 'AND' ? { terms } : {});
}

export function negation(term: Expr): Expr {
  return derived(SQL`(NOT ${term})`, T.bool, [term]);
}

/** The members of two rows that were written out, pair by pair. */
function rowPairs(scope: Scope, left: Expr, right: Expr, location: number | undefined): [Expr, Expr][] | undefined {
  const [a, b] = [left, right].map(({ type, facts }) => type.fields && facts.members);
  if (!a || !b) return undefined;
  if (a.length !== b.length)
    throw scope.analyzer.error('syntax_error', 'unequal number of entries in row expressions', location);
  return a.map((member, index) => [member, b[index] ?? member]);
}

/** Its sort key is costly, and equality needs none. Texts of conflicting collations have no equality either. */
const isEqualAsHeld = (type: SqlType): boolean =>
  ['I', 'R'].includes(type.category) || (hasOwnOrder(type) && type.collation?.name !== '');

/** A key that is made within its subquery is made once, and not for each row that it is compared with. */
function keyedWithin(value: Expr): Expr {
  const { formula, selecting } = value.facts;
  return formula && selecting
    ? derived(
        selecting((inner) => inner),
        value.type,
        [value],
      )
    : value;
}

export function compare(scope: Scope, symbol: string, left: Expr, right: Expr, location?: number): Expr {
  const pairs = rowPairs(scope, left, right, location);
  if (!pairs) {
    const [a, b] = comparable(scope, left, right, symbol.startsWith('IS') ? '=' : symbol, location);
    const ofJsonb = jsonbWithConstant(symbol, a, b, (x, y) => SQL`(${orderKey(x)} ${symbol} ${orderKey(y)})`);
    if (ofJsonb) return derived(ofJsonb, T.bool, [a, b]);
    const [before, after] = [isUnknown(left.type) ? a : left, isUnknown(right.type) ? b : right];
    // This spares repeating the conditions for each use of the value. Elsewhere the whole CASE may be a key of GROUP BY.
    const { choosing } = before.facts;
    if (choosing && scope.clause === 'WHERE' && COMPARISONS.has(symbol) && isFixed(after))
      return derived(
        choosing((option) => compare(scope, symbol, option, after).sql),
        T.bool,
        [a, b],
      );
    const estimated = isVarying(a.type) && compareVarying(symbol, before, after);
    if (estimated) return derived(estimated, T.bool, [a, b]);
    const byText = isEqualAsHeld(a.type) && !/^[<>]=?$/.test(symbol);
    const [x, y] = [a, b].map(keyedWithin).map(byText ? equalityKey : orderKey);
    const test = SQL`(${x} ${symbol} ${y})`;
    // DuckDB would make two such tests one BETWEEN, which it lacks for lists and structs.
    const isNested = (a.type.element ?? a.type.fields) !== undefined && symbol in MIRRORED;
    return derived(isNested ? SQL`CAST(CAST(${test} AS TINYINT) AS BOOLEAN)` : test, T.bool, [a, b]);
  }
  const each = (by: string): Expr[] => pairs.map(([a, b]) => compare(scope, by, a, b, location));
  if (symbol === '=' || symbol === 'IS NOT DISTINCT FROM') return logical('AND', each(symbol));
  if (symbol === '<>' || symbol === 'IS DISTINCT FROM') return logical('OR', each(symbol));
  // The first pair that is not equal decides, even if it is NULL.
  const [equal, decided] = [each('='), each(symbol)];
  const cases = decided.slice(0, -1).map((result, index) => SQL`WHEN ${equal[index]} IS NOT TRUE THEN ${result}`);
  return derived(
    cases.length > 0 ? SQL`CASE ${SQL.join(cases, ' ')} ELSE ${decided.at(-1)} END` : SQL.of(decided[0]),
    T.bool,
    decided,
  );
}

export const hasSortKey = (type: SqlType): boolean =>
  traitsOf(type).sortKey !== undefined || hasEqualityKey(type) || hasOwnOrder(type);

/** SQL that sorts and compares as the value does. */
export function orderKey(value: Expr): Expr {
  if (hasOwnOrder(value.type)) return ownOrderKey(value, orderKey);
  const key = traitsOf(value.type).sortKey;
  return key ? new Expr(SQL`${key}(CAST(${value} AS VARCHAR))`, T.bytea) : equalityKey(value);
}
