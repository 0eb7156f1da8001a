import { raiseSql } from '../../engine/raise.js';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { SQL } from '../../sql/fragment.js';
import { hasDomain } from '../../store/domain-rules.js';
import { arrayOf, builtinWithOid, elementOf, isObjectName, T } from '../../types/builtin.js';
import { parseText, readsClock, withDimensionsOf } from '../../types/codec.js';
import { collationOf, withCollation } from '../../types/collations.js';
import type { Coercion } from '../../types/descriptor.js';
import { checkDimensions, memberType, otherDimensions } from '../../types/literal.js';
import { formatType } from '../../types/modifiers.js';
import { numericTypeOf } from '../../types/numeric-type.js';
import { parseParameter } from '../../types/parameter.js';
import type { Field, SqlType } from '../../types/sql-type.js';
import { memberNames, recordOf } from '../../types/storage.js';
import { declaredOid, withoutDomain, withoutDomains } from '../../types/user-types.js';
import { constant, derived, Expr, mapList, stored } from '../expr.js';
import { emit } from '../routines/emit.js';
import type { Scope } from '../scope.js';
import { canCoerce, isUnknown, lowerBoundOf } from './casts.js';
import { convert } from './convert.js';
import { withinDomains } from './domains.js';
import { readLiteral } from './long-literals.js';
import { isInteger, isNumeric } from './numeric.js';
import { fitNumeric } from './numeric-casts.js';
import { spellingOf } from './spelled.js';
import { fieldOf } from './text-io.js';

/** The type without its modifier, in its usual storage. */
export function baseOf(type: SqlType): SqlType {
  if (type.domain) return baseOf(withoutDomain(type));
  if (type.element) return arrayOf(baseOf(type.element), type.dimensions);
  return type.fields || type.schema !== undefined ? type : (builtinWithOid(type.oid) ?? type);
}

export const typeName = (type: SqlType): string => formatType({ ...baseOf(type), typmod: -1 });

export function rowOf(members: readonly Expr[], names: readonly string[] = []): Expr {
  if (members.length === 0) throw unsupported('a row with no fields');
  const fields = members.map(({ type }, index) => ({
    name: names[index] ?? `f${index + 1}`,
    type: isUnknown(type) ? T.text : type,
  }));
  const sql = SQL`{${SQL.join(memberNames(fields).map((name, index) => SQL`${quoteName(name)}: ${members[index]}`))}}`;
  return derived(sql, recordOf(fields), members, {
    members,
    spelling: spellingOf(members, (digits) => rowOf(digits, names)),
  });
}

function literal({ analyzer }: Scope, text: string, type: SqlType): Expr {
  const { session } = analyzer;
  const isTimely = readsClock(type, text);
  const format = isTimely ? { ...session.format, transactionTime: session.transactionTime } : session.format;
  if (isTimely) analyzer.uncacheable = true;
  const scalar = type.element ?? type;
  if (isNumeric(scalar) && scalar.typmod < 0) {
    // DuckDB's own wide integers read their literals themselves.
    if (/INT|BIGNUM/.test(scalar.storage)) return new Expr(SQL`CAST(${quoteText(text)} AS ${type.storage})`, type);
    const read = parseParameter(type, Buffer.from(text), false, { ...format, clientEncoding: 'UTF8' }, true);
    return constant(type.element ? read.type : numericTypeOf(String(read.value)), read.value);
  }
  const value = isTimely ? parseText(type, text, format) : readLiteral(analyzer, type, text);
  return constant(withDimensionsOf(type, value), value);
}

export function parameterValue(scope: Scope, number: number, wanted?: SqlType): Expr {
  const value = scope.analyzer.parameter(number, wanted);
  const { type } = value;
  return isObjectName(type) ? coerce(scope, new Expr(value.sql, T.text), baseOf(type), 'explicit') : value;
}

function fromUnknown(scope: Scope, value: Expr, to: SqlType, coercion: Coercion): Expr {
  const { constant: text, parameter, location } = value.facts;
  if (parameter) return coerce(scope, parameterValue(scope, parameter, baseOf(to)), to, coercion);
  if (typeof text !== 'string') return constant(to, null);
  try {
    const reader = scope.analyzer.registry.cast('unknown', to.name);
    if (reader) return emit(scope, reader, [value], to);
    if (to.element && isObjectName(to.element))
      return coerce(scope, literal(scope, text, arrayOf(T.text)), to, 'explicit');
    // An explicit cast cuts a string to length, where input refuses it.
    const cuts = coercion === 'explicit' && to.typmod >= 0 && ['S', 'V'].includes((to.element ?? to).category);
    return cuts ? coerce(scope, literal(scope, text, baseOf(to)), to, coercion) : literal(scope, text, to);
  } catch (error) {
    throw error instanceof PgError ? error.with({ position: scope.analyzer.positionOf(location) }) : error;
  }
}

type Conversion = (member: Expr, type: SqlType) => Expr;

function eachElement(array: Expr, element: SqlType, conversion: Conversion): Expr {
  const member = memberType(array.type);
  let result = member;
  let changes = true;
  const mapped = mapList(array, member, (item) => {
    const converted = member.element ? eachElement(item, element, conversion) : conversion(item, element);
    [result, changes] = [converted.type, !converted.sql.equals(item.sql)];
    return converted;
  });
  const type = {
    ...arrayOf(result.element ?? result, array.type.dimensions),
    ...(lowerBoundOf(array.type) === 0 && { fromZero: true }),
  };
  return changes ? derived(mapped, type, [array]) : array.as(type);
}

function eachField(record: Expr, fields: readonly Field[], conversion: Conversion): Expr {
  const row = rowOf(
    fields.map(({ type }, index) => conversion(fieldOf(record, index), type)),
    fields.map(({ name }) => name),
  );
  return record.facts.members ? row : derived(SQL`CASE WHEN ${record} IS NOT NULL THEN ${row} END`, row.type, [record]);
}

/** Casts as PostgreSQL would. A numeric with no modifier keeps the storage that suits it; `fit` does not. */
export function coerce(
  scope: Scope,
  value: Expr,
  to: SqlType,
  coercion: Coercion = 'implicit',
  location?: number,
): Expr {
  const from = value.type;
  if (isUnknown(to)) return value;
  const collated = collationOf(to) ? to : withCollation(to, collationOf(from));
  if (collated !== to) return coerce(scope, value, collated, coercion, location);
  if (declaredOid(from) !== declaredOid(to)) {
    if (from.domain) return coerce(scope, value.as({ ...from, domain: undefined }), to, coercion, location);
    if (hasDomain(to)) return withinDomains(fit(scope, value, withoutDomains(to), coercion), to);
  }
  if (isUnknown(from)) return fromUnknown(scope, value, to, coercion);
  if (
    from.oid === to.oid &&
    (to.typmod < 0
      ? from.storage === to.storage || isNumeric(from)
      : to.typmod === from.typmod && from.storage === to.storage)
  )
    return value;
  if (!canCoerce(from, to, coercion) || (from.fields && to.fields && from.fields.length !== to.fields.length)) {
    throw scope.analyzer.error('cannot_coerce', `cannot cast type ${typeName(from)} to ${typeName(to)}`, location);
  }
  const conversion: Conversion = (member, type) => coerce(scope, member, type, coercion);
  if (to.oid === T.record.oid) return to.fields ? eachField(value, to.fields, conversion) : value;
  if (value.facts.constant === null) return constant(to, null);
  // Unlike a row that was written out, a composite compares as one value.
  if (from.fields && to.fields)
    return derived(eachField(value, to.fields, (member, type) => fit(scope, member, type, coercion)).sql, to, [value]);
  if (to.element && elementOf(from)) return eachElement(value, to.element, conversion);
  if (
    value.isConstant &&
    (isInteger(from) || isNumeric(from)) &&
    to.category === 'N' &&
    (isInteger(from) || !isInteger(to))
  ) {
    const text = String(value.facts.constant);
    const fits = !isInteger(to) || to.oid === T.int8.oid || Math.abs(Number(text)) < 2 ** 15;
    if (fits && !isObjectName(to) && to.storage !== 'HUGEINT') return literal(scope, text, to);
  }
  const provided = scope.analyzer.registry.cast(
    from.category === 'S' ? 'text' : from.name,
    to.category === 'S' ? 'text' : to.name,
  );
  if (!provided) return convert(scope, value, to, coercion);
  return to.category === 'S'
    ? convert(scope, emit(scope, provided, [value], T.text), to, coercion)
    : emit(scope, provided, [value], to);
}

/** An empty array has no dimensions, so it alone fits a type that declares another number of them. */
function onlyIfEmpty(array: Expr, to: SqlType): Expr {
  const { condition: code, message } = otherDimensions(array.type.dimensions ?? 1, to.dimensions ?? 1);
  const refusal = raiseSql(code, quoteText(`${message}: declare a pair of brackets for each, as in integer[][]`));
  const sql = SQL`CASE sign(len(${array})) WHEN 0 THEN ${constant(to, [])} WHEN 1 THEN ${refusal} END`;
  return derived(sql, to, [array]);
}

/** Like `coerce`, but the result has the very storage of `to`, as a column's values must. */
export function fit(scope: Scope, value: Expr, to: SqlType, coercion: Coercion = 'implicit', column?: string): Expr {
  const coerced = coerce(scope, value, to, coercion);
  if (coerced.type.storage === to.storage) return coerced.as(to);
  if (isNumeric(to)) return fitNumeric(coerced, to, column);
  const conversion: Conversion = (member, type) => fit(scope, member, type, coercion, column);
  if (to.fields) return eachField(coerced, to.fields, conversion);
  if (!to.element) return stored(coerced, to);
  if (coerced.facts.constant !== undefined) checkDimensions(to, coerced.facts.constant);
  if ((coerced.type.dimensions ?? 1) !== (to.dimensions ?? 1)) return onlyIfEmpty(coerced, to);
  return stored(eachElement(coerced, to.element, conversion), to);
}

/** Fits a value to a column. */
export function assign(scope: Scope, value: Expr, { name, type }: Field, location?: number): Expr {
  if (canCoerce(value.type, type, 'assignment')) return fit(scope, value, type, 'assignment', name);
  const message = `column "${name}" is of type ${typeName(type)} but expression is of type ${typeName(value.type)}`;
  throw scope.analyzer.error('datatype_mismatch', message, location, {
    hint: 'You will need to rewrite or cast the expression.',
  });
}

/** What is still of unknown type at the end is text. */
export function resolved(scope: Scope, value: Expr): Expr {
  return isUnknown(value.type) ? coerce(scope, value, T.text) : value;
}

export function condition(scope: Scope, value: Expr, construct: string, location?: number): Expr {
  if (canCoerce(value.type, T.bool)) return coerce(scope, value, T.bool);
  throw scope.analyzer.error(
    'datatype_mismatch',
    `argument of ${construct} must be type boolean, not type ${typeName(value.type)}`,
    location,
  );
}
