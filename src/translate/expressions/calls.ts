/** Calls of functions and operators. */

import type { FuncCall, Node } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import { isExtensionMember } from '../../schema/extensions.js';
import type { QualifiedName } from '../../schema/model.js';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { isList } from '../../types/codecs/contract.js';
import { NativeSyntax } from '../analyzer.js';
import { isUnknown } from '../coercion/casts.js';
import { coerce, typeName } from '../coercion/coerce.js';
import { fieldOf } from '../coercion/text-io.js';
import { findType } from '../coercion/type-names.js';
import { constant, derived, Expr } from '../expr.js';
import type { CallExtras } from '../library.js';
import { displayName, findAll, locationOf, namesOf, nodeAs, nodesOf, qualifiedName, required } from '../parse/nodes.js';
import { parseExpression } from '../parse/parser.js';
import { emit } from '../routines/emit.js';
import { type Argument, type Bound, bindArguments, candidates } from '../routines/overloads.js';
import type { Overload } from '../routines/registry.js';
import { detachedScope, type Scope } from '../scope.js';
import { aggregateCall, type Before, stateOf } from './aggregate-call.js';
import { hasOwnComparison, refuseIfCarried } from './carried.js';
import { COMPARISONS, compare, noOperator } from './comparison.js';
import { expression, typedExpression } from './expression.js';
import { flattened, leaves } from './flatten.js';
import { argumentsSql, nativeFunction, usesNativeSequence } from './passthrough.js';
import { hasVariadicFunction, userOverloads } from './user-functions.js';
import { callOnArray } from './variadic.js';

const SYSTEM_SCHEMAS = ['pg_catalog', 'information_schema'];

/** DuckDB has stand-ins for some of PostgreSQL's catalog functions, which give made-up answers. */
const POSTGRES_ONLY = /^(_?pg_|has_|inet_|txid_)/;

/** They are syntax in DuckDB, and stand for many columns. */
const STAR_FUNCTIONS = new Set(['columns', 'unpack']);

const TAKE_SETS = new Set(['SELECT', 'GROUP BY', 'ORDER BY', 'window definitions']);

export type Resolved = Bound & { readonly routine: Overload };

function choose(
  scope: Scope,
  overloads: readonly Overload[],
  args: readonly Argument[],
  isOperator: boolean,
  describe: () => string,
  location?: number,
): Resolved | undefined {
  const [match, rival] = candidates(overloads, args, isOperator);
  if (rival)
    throw scope.analyzer.error('ambiguous_function', `${describe()} is not unique`, location, {
      hint: 'You might need to add explicit type casts.',
    });
  const fallback = (source: string): Expr =>
    expression(parseExpression(source), detachedScope(scope, 'DEFAULT expressions'));
  return match && { routine: match.routine, ...bindArguments(scope, match, fallback) };
}

export function applyOperator(scope: Scope, symbol: string, operands: readonly Expr[], location?: number): Expr {
  const [left, right] = operands;
  if (left && right && COMPARISONS.has(symbol) && !operands.some((operand) => hasOwnComparison(symbol, operand)))
    return compare(scope, symbol, left, right, location);
  // These are DuckDB's alone.
  if (['//', '**', '=='].includes(symbol)) throw new NativeSyntax();
  const args = operands.map((value) => ({ value }));
  const found = choose(
    scope,
    scope.analyzer.registry.overloads(symbol),
    args,
    true,
    () => `operator ${symbol}`,
    location,
  );
  // Beside a literal, PostgreSQL takes the type's own `||`, and not that of text.
  const mistakesForText =
    symbol === '||' &&
    found?.returns.category === 'S' &&
    operands.every(({ type }) => isUnknown(type) || type.category === 'U');
  if (mistakesForText || (!found && symbol !== '=')) refuseIfCarried('operator', symbol, operands);
  if (!found) throw noOperator(scope, symbol, operands, location);
  return emit(scope, found.routine, found.args, found.returns);
}

const signatureText = (name: QualifiedName, args: readonly Argument[]): string =>
  `function ${displayName(name)}(${args.map(({ value }) => typeName(value.type)).join(', ')})`;

export function noFunction(
  { analyzer }: Scope,
  name: QualifiedName,
  args: readonly Argument[],
  location?: number,
): PgError {
  const hint = 'No function matches the given name and argument types. You might need to add explicit type casts.';
  return analyzer.error('undefined_function', `${signatureText(name, args)} does not exist`, location, { hint });
}

/** Gives nothing where neither the libraries nor the user have a function of that name. */
export function resolveFunction(
  scope: Scope,
  name: QualifiedName,
  args: readonly Argument[],
  location?: number,
): Resolved | undefined {
  const builtin =
    name.schema === undefined ||
    SYSTEM_SCHEMAS.includes(name.schema) ||
    isExtensionMember(scope.analyzer.session.schema, name.schema, name.name)
      ? scope.analyzer.registry.overloads(name.name)
      : [];
  if (args.at(-1)?.isWholeArray) {
    const found = choose(
      scope,
      userOverloads(scope, name, true),
      args,
      false,
      () => signatureText(name, args),
      location,
    );
    if (!found) throw noFunction(scope, name, args, location);
    return found;
  }
  const own = userOverloads(scope, name);
  // The user's comes first only where it fits better than any of PostgreSQL's.
  const best = own.length > 0 && location !== undefined ? candidates([...builtin, ...own], args) : [];
  const sources = best.length > 0 && best.every(({ routine }) => routine.oid) ? [own] : [builtin, own];
  for (const overloads of sources) {
    const found = choose(scope, overloads, args, false, () => signatureText(name, args), location);
    if (found) return found;
  }
  const isCast = args.length === 1 && findType(scope.analyzer.session, name) !== undefined;
  if (!isCast)
    refuseIfCarried(
      'function',
      name.name,
      args.map(({ value }) => value),
    );
  const isNamedAsCast = isCast && sources.flat().every(({ parameters }) => parameters.length > 1);
  if ((sources.flat().length > 0 && !isNamedAsCast) || POSTGRES_ONLY.test(name.name))
    throw noFunction(scope, name, args, location);
  return undefined;
}

/** Calls a function or operator of the libraries. */
export function invoke(scope: Scope, name: string, values: readonly Expr[]): Expr {
  if (!/^\w/.test(name)) return applyOperator(scope, name, values);
  const found = required(
    resolveFunction(
      scope,
      { name },
      values.map((value) => ({ value })),
    ),
  );
  return emit(scope, found.routine, found.args, found.returns);
}

/** The elements of an array that was written out; nothing for another. */
function spread({ type, facts }: Expr): readonly Expr[] | undefined {
  const known = facts.constant !== undefined && isList(facts.constant) ? leaves(facts.constant) : undefined;
  return facts.members ?? known?.map((item) => constant(type.element ?? T.text, item));
}

/** Gives nothing where the array after VARIADIC can be taken apart into arguments. */
function variadicCall(node: FuncCall, scope: Scope, name: string): Expr | undefined {
  const last = node.func_variadic && node.args?.at(-1);
  const array = last && typedExpression(last, scope);
  if (!array || spread(array)?.length || (spread(array) && name.startsWith('json'))) return undefined;
  if (!array.type.element)
    throw scope.analyzer.error('datatype_mismatch', 'VARIADIC argument must be an array', locationOf(last));
  const others = (node.args ?? []).slice(0, -1).map((arg) => expression(arg, scope));
  return callOnArray(scope.walker.call(scope, T.text), name, others, flattened(array));
}

function checkArgumentNames({ args = [] }: FuncCall, { analyzer }: Scope): void {
  const names = args.map((arg) => nodeAs(arg, 'NamedArgExpr')?.name);
  for (const [at, name] of names.entries()) {
    if (name === undefined && names[at - 1] !== undefined)
      throw analyzer.error('syntax_error', 'positional argument cannot follow named argument', locationOf(args[at]));
    if (name !== undefined && names.indexOf(name) < at)
      throw analyzer.error('syntax_error', `argument name "${name}" used more than once`, locationOf(args[at]));
  }
}

export function argumentsOf(node: FuncCall, scope: Scope): Argument[] {
  const keys = node.agg_within_group ? nodesOf(node.agg_order, 'SortBy').map((sort) => required(sort.node)) : [];
  const args = [...(node.args ?? []), ...keys].map((arg: Node) => {
    const named = nodeAs(arg, 'NamedArgExpr');
    return { name: named?.name, value: expression(named?.arg ?? arg, scope) };
  });
  checkArgumentNames(node, scope);
  if (!node.func_variadic) return args;
  if (hasVariadicFunction(scope, qualifiedName(namesOf(node.funcname))))
    return [...args.slice(0, -1), { ...required(args.at(-1)), isWholeArray: true }];
  const items = spread(required(args.pop()).value);
  if (!items) throw unsupported('VARIADIC with an array that is not written out');
  return [...args, ...items.map((value) => ({ value }))];
}

/** PostgreSQL's parser takes DuckDB's lambda `x -> x + 1` for a JSON operator on a column that does not exist. */
function argumentsOrLambda(node: FuncCall, scope: Scope, name: string): Argument[] {
  try {
    return argumentsOf(node, scope);
  } catch (error) {
    const hasArrow = findAll(node.args, 'A_Expr').some((operation) => namesOf(operation.name)[0] === '->');
    throw error instanceof PgError && hasArrow && scope.analyzer.registry.overloads(name).length === 0
      ? new NativeSyntax()
      : error;
  }
}

export const nativeName = ({ catalog, schema, name }: QualifiedName): string =>
  [catalog, schema === 'public' ? 'main' : schema, name]
    .flatMap((part) => (part === undefined ? [] : quoteName(part)))
    .join('.');

function passThrough(
  node: FuncCall,
  scope: Scope,
  name: QualifiedName,
  args: readonly Argument[],
  before: Before,
): Expr {
  const { analyzer } = scope;
  const [only] = args;
  const castTo = args.length === 1 && findType(analyzer.session, name);
  // `field(row)` is another way to write `(row).field`.
  const field = args.length === 1 ? (only?.value.type.fields?.findIndex((one) => one.name === name.name) ?? -1) : -1;
  if (only && field >= 0 && !node.over) return fieldOf(only.value, field);
  if (castTo && castTo.category === 'S' && only?.value.type.fields) throw noFunction(scope, name, args, node.location);
  if (only && castTo) return coerce(scope, only.value, castTo, 'explicit', node.location);
  const sql = nativeName(name);
  // To DuckDB, its own functions are in `main` too, and must not stand in for a user's of the same name.
  const catalog = name.catalog ?? (name.schema === 'public' ? analyzer.session.schema.defaultCatalog : undefined);
  const found = nativeFunction(scope, nativeName({ ...name, catalog }), args, node.over ? ' OVER ()' : '');
  if (found instanceof PgError)
    throw found.condition === 'undefined_function' || name.schema
      ? noFunction(scope, name, args, node.location)
      : found;
  // Nothing tells whether it is volatile, and a macro may read tables.
  analyzer.volatility = 'volatile';
  analyzer.readsOutside = true;
  const list = argumentsSql(args);
  const call =
    found.isAggregate || node.over
      ? aggregateCall(node, scope, before, args).aggregate(sql, list)
      : SQL`${sql}(${list})`;
  return derived(
    call,
    found.type,
    args.map(({ value }) => value),
  );
}

function extrasOf(
  node: FuncCall,
  scope: Scope,
  { kind, signature, withinGroup }: Overload,
  before: Before,
  args: readonly Argument[],
): CallExtras {
  const wrong = (message: string): PgError =>
    scope.analyzer.error('wrong_object_type', message.replace('%', signature.replace(/\(.*/, '')), node.location);
  if (kind === 'window' && !node.over) throw wrong('window function % requires an OVER clause');
  if (node.agg_within_group && !withinGroup)
    throw wrong('% is not an ordered-set aggregate, so it cannot have WITHIN GROUP');
  // DuckDB has a plain `mode` of one argument.
  if (withinGroup && !node.agg_within_group && args.length > 1)
    throw wrong('WITHIN GROUP is required for ordered-set aggregate %');
  if (kind === 'aggregate' && args.length === 0 && !node.agg_star)
    throw wrong('%(*) must be used to call a parameterless aggregate function');
  if (kind === 'aggregate' || kind === 'window') return aggregateCall(node, scope, before, args);
  if (node.over || node.agg_distinct || node.agg_order || node.agg_filter || node.agg_star)
    throw wrong('% is not an aggregate function');
  return { site: node };
}

export function functionCall(node: FuncCall, scope: Scope): Expr {
  const { analyzer, level, clause } = scope;
  const name = qualifiedName(namesOf(node.funcname));
  if (STAR_FUNCTIONS.has(name.name)) throw new NativeSyntax();
  const onArray = node.func_variadic && !hasVariadicFunction(scope, name) && variadicCall(node, scope, name.name);
  if (onArray) return onArray;
  const before = stateOf(scope);
  // An aggregate's arguments are evaluated whatever the CASE around it decides.
  const isAggregate = node.over || analyzer.registry.overloads(name.name).some(({ kind }) => kind === 'aggregate');
  const args = argumentsOrLambda(node, isAggregate ? { ...scope, guards: undefined } : scope, name.name);
  const found = usesNativeSequence(scope, name.name, args)
    ? undefined
    : resolveFunction(scope, name, args, node.location);
  if (!found) return passThrough(node, scope, name, args, before);
  const { routine, returns } = found;
  const result = emit(scope, routine, found.args, returns, extrasOf(node, scope, routine, before, args));
  if (routine.kind !== 'set') return result;
  if (!TAKE_SETS.has(clause))
    throw analyzer.error(
      'feature_not_supported',
      `set-returning functions are not allowed in ${clause}`,
      node.location,
    );
  level.setFunctions++;
  const sql = SQL`unnest(${result})`;
  level.setCalls.push(sql);
  return new Expr(sql, result.type, { volatile: true, isSet: true });
}
