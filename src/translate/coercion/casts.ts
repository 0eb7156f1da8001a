/** Which casts PostgreSQL has between built-in types, and where each may be applied unasked. */

import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Coercion } from '../library.js';

/** Each widens implicitly to those after it. */
export const NUMBER_ORDER = ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'];

const LISTED: Readonly<Record<Coercion, string>> = {
  implicit:
    'date>timestamp date>timestamptz timestamp>timestamptz time>timetz time>interval bit>varbit varbit>bit char>text cidr>inet',
  assignment:
    'timestamp>date timestamptz>date timestamptz>timestamp timestamp>time timestamptz>time timestamptz>timetz ' +
    'timetz>time interval>time json>jsonb jsonb>json text>char varchar>char bpchar>char inet>cidr',
  explicit:
    'int4>bool bool>int4 int4>bit int8>bit bit>int4 bit>int8 char>int4 int4>char ' +
    'jsonb>bool jsonb>int2 jsonb>int4 jsonb>int8 jsonb>numeric jsonb>float4 jsonb>float8',
};

const COERCIONS: readonly Coercion[] = ['implicit', 'assignment', 'explicit'];
const PAIRS = new Map(
  COERCIONS.flatMap((coercion) => LISTED[coercion].split(' ').map((pair) => [pair, coercion] as const)),
);

const VECTOR_ELEMENTS: Readonly<Record<string, SqlType>> = { int2vector: T.int2, oidvector: T.oid };

export const elementOf = (type: SqlType): SqlType | undefined => type.element ?? VECTOR_ELEMENTS[type.name];
export const lowerBoundOf = (type: SqlType): number => (type.element && !type.fromZero ? 1 : 0);
export const isUnknown = ({ oid }: SqlType): boolean => oid === T.unknown.oid;
export const isObjectId = ({ name, schema }: SqlType): boolean =>
  schema === undefined && (name === 'oid' || name.startsWith('reg'));

/** A cast that `pg_cast` would list: not one that merely goes by way of text. */
export function declaredCoercion(from: SqlType, to: SqlType): Coercion | undefined {
  const [fromRank, toRank] = [NUMBER_ORDER.indexOf(from.name), NUMBER_ORDER.indexOf(to.name)];
  if (fromRank >= 0 && toRank >= 0) return fromRank < toRank ? 'implicit' : 'assignment';
  if (isObjectId(to) && ((from.name.startsWith('int') && fromRank >= 0) || isObjectId(from))) return 'implicit';
  if (isObjectId(from) && (to.name === 'int4' || to.name === 'int8')) return 'assignment';
  if (from.category === 'S' && (to.category === 'S' || to.name === 'regclass')) return 'implicit';
  return PAIRS.get(`${from.name}>${to.name}`);
}

function weakestCoercion(from: SqlType, to: SqlType): Coercion | undefined {
  if (from.oid === to.oid || isUnknown(from)) return 'implicit';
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

const PREFERRED = new Set(['bool', 'float8', 'oid', 'text', 'timestamptz', 'interval', 'varbit', 'inet']);

export const isPreferred = ({ name }: SqlType): boolean => PREFERRED.has(name);
