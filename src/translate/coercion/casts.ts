/** Which casts PostgreSQL has between built-in types, and where each may be applied unasked. */

import { elementOf, T, traitsOf } from '../../types/builtin.js';
import type { Coercion } from '../../types/descriptor.js';
import type { SqlType } from '../../types/sql-type.js';

const COERCIONS: readonly Coercion[] = ['implicit', 'assignment', 'explicit'];

export const lowerBoundOf = (type: SqlType): number => (type.element && !type.fromZero ? 1 : 0);
export const isUnknown = ({ oid }: SqlType): boolean => oid === T.unknown.oid;
export const isObjectId = (type: SqlType): boolean => traitsOf(type).objectId !== undefined;

/** A cast that `pg_cast` would list: not one that merely goes by way of text. */
export function declaredCoercion(from: SqlType, to: SqlType): Coercion | undefined {
  const [source, target] = [traitsOf(from), traitsOf(to)];
  if (source.rank && target.rank) return source.rank < target.rank ? 'implicit' : 'assignment';
  if (target.objectId && (source.digits || source.objectId)) return 'implicit';
  if (source.objectId && (to.oid === T.int4.oid || to.oid === T.int8.oid)) return 'assignment';
  if (from.category === 'S' && to.oid === T.citext.oid) return 'assignment';
  if (from.category === 'S' && (to.category === 'S' || to.oid === T.regclass.oid)) return 'implicit';
  return to.schema === undefined
    ? COERCIONS.find((coercion) => source.casts?.[coercion]?.includes(to.name))
    : undefined;
}

function weakestCoercion(from: SqlType, to: SqlType): Coercion | undefined {
  if (from.oid === to.oid || isUnknown(from)) return 'implicit';
  // A row that was written out fits any composite type, and every row is a record.
  if (from.fields && (to.oid === T.record.oid || (to.fields && from.oid === T.record.oid))) return 'implicit';
  const fromElement = elementOf(from);
  if (fromElement && to.element) return weakestCoercion(fromElement, to.element);
  return (
    declaredCoercion(from, to) ?? (to.category === 'S' ? 'assignment' : from.category === 'S' ? 'explicit' : undefined)
  );
}

export function canCoerce(from: SqlType, to: SqlType, coercion: Coercion = 'implicit'): boolean {
  const weakest = weakestCoercion(from, to);
  return weakest !== undefined && COERCIONS.indexOf(weakest) <= COERCIONS.indexOf(coercion);
}

export const isPreferred = (type: SqlType): boolean => traitsOf(type).preferred === true;
