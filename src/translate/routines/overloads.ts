/** Chooses among overloads by PostgreSQL's rules: the manual's chapter on type conversion gives them. */

import { SQL } from '../../sql/fragment.js';
import { arrayOf, elementOf, T } from '../../types/builtin.js';
import {
  concreteType,
  elementIn,
  FAMILIES,
  type Family,
  familyOf,
  isRangeShape,
  shapeNamed,
} from '../../types/polymorphic.js';
import type { SqlType } from '../../types/sql-type.js';
import { canCoerce, isPreferred, isUnknown } from '../coercion/casts.js';
import { coerce, resolved } from '../coercion/coerce.js';
import { commonType, unify } from '../coercion/common-type.js';
import { withZerosOf } from '../coercion/numeric-choice.js';
import { derived, Expr, mapList } from '../expr.js';
import type { Scope } from '../scope.js';
import type { Parameter, Signature } from './signature.js';

export interface Argument {
  readonly value: Expr;
  readonly name?: string;
  /** It follows VARIADIC, and goes as it is to a user's function. */
  readonly isWholeArray?: boolean;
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

const takesArray = (type: SqlType | string): boolean => typeof type === 'string' && shapeNamed(type) === 'array';
const isBound = (type: SqlType | string): type is string => typeof type === 'string' && type !== 'any';
const isIn = (family: Family, { parameter: { type } }: Slot): boolean => isBound(type) && familyOf(type) === family;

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

/** The types that a family's parameters must agree on. */
function boundTypes(slots: readonly Slot[], family: Family): SqlType[] {
  return slots.flatMap((slot) => {
    const { parameter, value } = slot;
    return value && isIn(family, slot) ? (elementIn(String(parameter.type), value.type) ?? value.type) : [];
  });
}

/** A range's subtype cannot be cast, so it must be the common type. Only in the compatible family may other values be cast to it. */
function agrees({ needsSameTypes }: Signature, slots: readonly Slot[], family: Family): boolean {
  const types = boundTypes(slots, family);
  const common = commonType(types);
  const subtypes = boundTypes(
    slots.filter(({ parameter: { type } }) => isBound(type) && isRangeShape(type)),
    family,
  );
  const fixed = needsSameTypes && family === 'same' ? types : subtypes;
  return common !== undefined && fixed.every((type) => isUnknown(type) || type.oid === common.oid);
}

function accepts({ parameter: { type }, value }: Slot): boolean {
  if (!value || isUnknown(value.type)) return true;
  if (typeof type !== 'string') return !isUnknown(type) && canCoerce(value.type, type);
  if (type === 'anyenum') return value.type.labels !== undefined;
  if (type.endsWith('nonarray') || type === 'anycompatible') return !elementOf(value.type);
  return elementIn(type, value.type) !== undefined;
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
  // Arithmetic has dozens of overloads, of which one mostly takes the very types.
  const takesExactly = ({ parameters }: Signature): boolean =>
    parameters.length === args.length &&
    args.every(({ value }, index) => !isUnknown(value.type) && isExact(value.type, parameters[index]?.type ?? 'any'));
  const exact = isOperator ? routines.find(takesExactly) : undefined;
  const exactSlots = exact && slotsOf(exact, args);
  if (exact && exactSlots?.every(accepts)) return [{ routine: exact, slots: exactSlots }];
  let matches = routines.flatMap((routine) => {
    const slots = slotsOf(routine, args);
    return slots?.every(accepts) && FAMILIES.every((family) => agrees(routine, slots, family))
      ? [{ routine, slots }]
      : [];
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
  return matches.length > 1 ? best(matches, ({ slots }) => Number(!slots.at(-1)?.parameter.variadic)) : matches;
}

export interface Bound {
  readonly args: readonly Expr[];
  readonly returns: SqlType;
}

function checkDetermined({ analyzer }: Scope, slots: readonly Slot[], family: Family): void {
  const own = slots.filter((slot) => slot.value && isIn(family, slot));
  const isOpen = (some: readonly Slot[]): boolean =>
    some.length > 0 && some.every(({ value }) => value && isUnknown(value.type));
  const isText = family === 'compatible' || own.some(({ parameter }) => parameter.type === 'anynonarray');
  if ((isOpen(own) && !isText) || isOpen(own.filter(({ parameter }) => isRangeShape(String(parameter.type)))))
    throw analyzer.error('datatype_mismatch', 'could not determine polymorphic type because input has type unknown');
}

/** Brings a polymorphic argument to the element type that its family has agreed on. */
function withElement(scope: Scope, value: Expr, wanted: string, element: SqlType): Expr {
  const asElement = (item: Expr): Expr =>
    withZerosOf(item, unify(scope, [item, new Expr(SQL.empty, element)], 'argument').values[0] ?? item);
  if (!takesArray(wanted)) return isRangeShape(wanted) ? value : asElement(value);
  const { dimensions = 1 } = value.type;
  const own = elementOf(value.type) ?? element;
  if (own.storage === element.storage && own.oid === element.oid) return value;
  const type = arrayOf(element, dimensions);
  return derived(dimensions > 1 ? SQL`CAST(${value} AS ${type.storage})` : mapList(value, own, asElement), type, [
    value,
  ]);
}

/** Brings the arguments to the parameters' types. `fallback` translates a default. */
export function bindArguments(
  scope: Scope,
  { routine, slots }: Match<Signature>,
  fallback: (source: string) => Expr,
): Bound {
  for (const family of FAMILIES) checkDetermined(scope, slots, family);
  const elementAmong = (among: readonly Slot[], name: string): SqlType | undefined =>
    commonType(boundTypes(among, familyOf(name)));
  const typed = slots.map(({ parameter, value: given }) => {
    const [{ type }, value] = [parameter, given ?? fallback(parameter.default ?? '')];
    if (typeof type !== 'string')
      return { parameter, value: coerce(scope, value, type, given ? 'implicit' : 'assignment') };
    if (type === 'any' || !isUnknown(value.type)) return { parameter, value: resolved(scope, value) };
    return { parameter, value: coerce(scope, value, concreteType(type, elementAmong(slots, type) ?? T.text)) };
  });
  const elementFor = (name: string): SqlType => elementAmong(typed, name) ?? elementAmong(slots, name) ?? T.text;
  const args = typed.map(({ parameter: { type }, value }) =>
    isBound(type) && boundTypes(slots, familyOf(type)).length !== 1
      ? withElement(scope, value, type, elementFor(type))
      : value,
  );
  const { returns } = routine;
  if (typeof returns !== 'string') return { args, returns };
  const dimensions = Math.max(1, ...args.map(({ type }) => type.dimensions ?? 1));
  return { args, returns: concreteType(returns, elementFor(returns), dimensions) };
}
