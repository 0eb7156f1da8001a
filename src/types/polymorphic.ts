/** The polymorphic types, by their names. Those of one family stand for one element type in a call. */
import { PgError } from '../pg/error.js';
import { arrayOf, BUILTIN_TYPES, elementOf } from './builtin.js';
import { isMultirange, subtypeOf } from './ranges.js';
import type { SqlType } from './sql-type.js';

export type Family = 'same' | 'compatible';
export type Shape = 'element' | 'array' | 'range' | 'multirange';

export const FAMILIES: readonly Family[] = ['same', 'compatible'];

export const familyOf = (name: string): Family => (name.startsWith('anycompatible') ? 'compatible' : 'same');

export function shapeNamed(name: string): Shape {
  if (name.endsWith('range')) return name.endsWith('multirange') ? 'multirange' : 'range';
  return name.endsWith('array') && !name.endsWith('nonarray') ? 'array' : 'element';
}

export const isRangeShape = (name: string): boolean => shapeNamed(name).endsWith('range');

/** The element type that an argument of type `given` stands for, if it has the shape. */
export function elementIn(name: string, given: SqlType): SqlType | undefined {
  const shape = shapeNamed(name);
  if (shape === 'element') return given;
  if (shape === 'array') return elementOf(given);
  return given.category === 'R' && isMultirange(given) === (shape === 'multirange') ? subtypeOf(given) : undefined;
}

/** No two ranges have the same subtype, so the element decides. */
export function concreteType(name: string, element: SqlType, dimensions = 1): SqlType {
  const shape = shapeNamed(name);
  if (shape === 'element') return element;
  if (shape === 'array') return arrayOf(element.element ?? element, dimensions);
  const range = BUILTIN_TYPES.find((type) => elementIn(name, type)?.oid === element.oid);
  if (range) return range;
  throw new PgError('datatype_mismatch', `could not determine polymorphic type ${name}`);
}
