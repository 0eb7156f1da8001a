/** Chooses among overloads by PostgreSQL's rules: the manual's chapter on type conversion gives them. */

import { SQL } from '../../sql/fragment.js';
import { arrayOf, elementOf, T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { canCoerce, isPreferred, isUnknown } from '../coercion/casts.js';
import { coerce, resolved } from '../coercion/coerce.js';
import { commonType, unify } from '../coercion/common-type.js';
import { derived, Expr, mapList } from '../expr.js';
import type { Scope } from '../scope.js';
import type { Parameter, Signature } from './signature.js';

export interface Argument {
  readonly value: Expr;
  readonly name?: string;
}

/** An argument, or its absence, in the place of a parameter. */
interface Slot {
  readonly parameter: Parameter;
  readonly value?: Expr;
}

export interface Match<Routine> {
  readonly routine: Routine;
  readonly slots: readonly Slot[];
}

const takesArray = (type: SqlType | string): boolean => type === 'anyarray' || type === 'anycompatiblearray';
const isBound = (type: SqlType | string): boolean => typeof type === 'string' && type !== 'any';

function slotsOf({ parameters }: Signature, args: readonly Argument[]): Slot[] | undefined {
  const slots: Slot[] = parameters.map((parameter) => ({ parameter }));
  const rest = parameters.at(-1)?.variadic ? parameters.at(-1) : undefined;
  for (const [position, { name, value }] of args.entries()) {
    const index = name === undefined ? position : parameters.findIndex((parameter) => parameter.name === name);
    const parameter = parameters[index] ?? (name === undefined ? rest : undefined);
    if (!parameter || slots[index]?.value) return undefined;
    slots[index] = { parameter, value };
  }
  return slots.every(({ parameter, value }) => value || parameter.default !== undefined) ? slots : undefined;
}

/** The types that the polymorphic parameters must agree on. */
function boundTypes(slots: readonly Slot[]): SqlType[] {
  return slots.flatMap(({ parameter, value }) => {
    if (!value || !isBound(parameter.type)) return [];
    return [takesArray(parameter.type) ? (elementOf(value.type) ?? value.type) : value.type];
  });
}

function accepts({ parameter: { type }, value }: Slot): boolean {
  if (!value || isUnknown(value.type)) return true;
  if (typeof type !== 'string') return canCoerce(value.type, type);
  if (type === 'anyenum') return value.type.labels !== undefined;
  if (type === 'anynonarray' || type === 'anycompatible') return !elementOf(value.type);
  return !takesArray(type) || elementOf(value.type) !== undefined;
}

function best<Item>(items: readonly Item[], score: (item: Item) => number): Item[] {
  const top = Math.max(...items.map(score));
  return items.filter((item) => score(item) === top);
}

type Test = (given: SqlType, wanted: SqlType | string) => boolean;

const isExact: Test = (given, wanted) => typeof wanted !== 'string' && given.oid === wanted.oid;
const isPreferredKin: Test = (given, wanted) =>
  isExact(given, wanted) || (typeof wanted !== 'string' && isPreferred(wanted) && wanted.category === given.category);

function counting<Routine>(test: Test): (match: Match<Routine>) => number {
  return ({ slots }) => slots.filter(({ parameter, value }) => value && test(value.type, parameter.type)).length;
}

/** Gives the candidates that are left: one, unless the call is ambiguous or matches none. */
export function candidates<Routine extends Signature>(
  routines: readonly Routine[],
  args: readonly Argument[],
  isOperator = false,
): Match<Routine>[] {
  let matches = routines.flatMap((routine) => {
    const slots = slotsOf(routine, args);
    return slots?.every(accepts) && commonType(boundTypes(slots)) ? [{ routine, slots }] : [];
  });
  const known = args.map(({ value }) => value.type).filter((type) => !isUnknown(type));
  const likeKnown: Test = (given, wanted) => isExact(isUnknown(given) ? (known[0] ?? given) : given, wanted);
  const twin = isOperator ? matches.find((match) => counting(likeKnown)(match) === args.length) : undefined;
  if (twin) return [twin];
  const forUnknown =
    (test: (wanted: SqlType) => boolean): Test =>
    (given, wanted) =>
      isUnknown(given) && typeof wanted !== 'string' && test(wanted);
  const tests: Test[] = [
    isExact,
    isPreferredKin,
    forUnknown(({ category }) => category === 'S'),
    forUnknown((wanted) => isPreferred(wanted) && (known.length === 0 || wanted.category !== 'T')),
    (given, wanted) =>
      isUnknown(given) &&
      known.every((type) => accepts({ parameter: { type: wanted }, value: new Expr(SQL.empty, type) })),
  ];
  for (const test of tests) if (matches.length > 1) matches = best(matches, counting(test));
  return matches;
}

export interface Bound {
  readonly args: readonly Expr[];
  readonly returns: SqlType;
}

/** Brings the arguments to the parameters' types. `fallback` translates a default. */
export function bindArguments(
  scope: Scope,
  { routine, slots }: Match<Signature>,
  fallback: (source: string) => Expr,
): Bound {
  const types = boundTypes(slots);
  if (types.length > 0 && types.every(isUnknown) && !slots.some(({ parameter }) => parameter.type === 'anynonarray')) {
    throw scope.analyzer.error(
      'datatype_mismatch',
      'could not determine polymorphic type because input has type unknown',
    );
  }
  const rough = commonType(types) ?? T.text;
  const typed = slots.map(({ parameter: { type, default: source = '' }, value = fallback(source) }) => {
    if (typeof type !== 'string') return coerce(scope, value, type);
    if (type === 'any') return resolved(scope, value);
    return isUnknown(value.type) ? coerce(scope, value, takesArray(type) ? arrayOf(rough) : rough) : value;
  });
  const element = commonType(boundTypes(slots.map((slot, index) => ({ ...slot, value: typed[index] })))) ?? rough;
  const asElement = (value: Expr): Expr =>
    unify(scope, [value, new Expr(SQL.empty, element)], 'argument').values[0] ?? value;
  const asArray = (array: Expr): Expr => {
    const { dimensions = 1 } = array.type;
    const own = elementOf(array.type) ?? element;
    if (own.storage === element.storage && own.oid === element.oid) return array;
    const type = arrayOf(element, dimensions);
    return derived(dimensions > 1 ? SQL`CAST(${array} AS ${type.storage})` : mapList(array, own, asElement), type, [
      array,
    ]);
  };
  const args = typed.map((value, index) => {
    const wanted = slots[index]?.parameter.type ?? 'any';
    if (!isBound(wanted) || types.length === 1) return value;
    return takesArray(wanted) ? asArray(value) : asElement(value);
  });
  const { returns } = routine;
  if (typeof returns !== 'string') return { args, returns };
  const dimensions = Math.max(1, ...args.map(({ type }) => type.dimensions ?? 1));
  return { args, returns: takesArray(returns) ? arrayOf(element.element ?? element, dimensions) : element };
}
