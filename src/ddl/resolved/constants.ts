/** Constants, the names of types, and casts. */

import type { Node, TypeCast, TypeName } from '@pgsql/types';
import { quoteText } from '../../pg/quote.js';
import type { Labels, Part, Parts } from '../../schema/definition-tree.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { baseOf, coerce } from '../../translate/coercion/coerce.js';
import { isNumeric } from '../../translate/coercion/numeric.js';
import { findType, modifiersOf, resolveType } from '../../translate/coercion/type-names.js';
import type { Expr } from '../../translate/expr.js';
import { namesOf, nodeAs, qualifiedName, required } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { T } from '../../types/builtin.js';
import { formatText } from '../../types/codec.js';
import { isList } from '../../types/codecs/contract.js';
import { DEFAULT_FORMAT } from '../../types/default-format.js';
import { formatType } from '../../types/modifiers.js';
import type { SqlType, Value } from '../../types/sql-type.js';
import { declaredOid, objectOf } from '../../types/user-types.js';
import { atom, listed, operand, parts, type Term } from './parts.js';
import { type Place, termAt, typeAt, valueAt } from './place.js';

/** Without a length, `character` and `bit` would mean a length of 1. */
const WITHOUT_LENGTH: Readonly<Record<string, string>> = { bpchar: 'bpchar', bit: '"bit"' };

export function typeParts(type: SqlType): Parts {
  if (type.element && !type.domain) return parts(typeParts(type.element), '[]'.repeat(type.dimensions ?? 1));
  const oid = objectOf(type);
  if (oid) return [{ kind: 'object', oid }];
  return [(type.typmod < 0 && WITHOUT_LENGTH[type.name]) || formatType(type)];
}

/** A type as it was named: one of PostgreSQL's or the user's, a relation's row type, or one that only DuckDB has. */
export function namedTypeParts(node: TypeName, { scope: { analyzer }, resolution }: Place): Parts {
  const { session } = analyzer;
  const name = qualifiedName(namesOf(node.names));
  if (findType(session, name)) return typeParts(resolveType(analyzer, node));
  const brackets = '[]'.repeat(node.arrayBounds?.length ?? 0);
  const relation = session.schema.findRelation(name, session.searchPath);
  if (!relation) return parts(quoteIfNeeded(name.name), node.typmods && `(${modifiersOf(node).join(',')})`, brackets);
  resolution.rowTypes.add(relation);
  return parts({ kind: 'object', oid: relation.oid }, brackets);
}

const labelsOf = (value: Value): Labels =>
  value === null ? null : isList(value) ? value.map(labelsOf) : String(value);

/** The value of an untyped constant, in a spelling that no setting reads differently. */
function spelling(
  written: Expr,
  type: SqlType,
  { scope, resolution }: Place,
): Exclude<Part, string> | { readonly text: string } {
  const { session } = scope.analyzer;
  const asWritten = { text: String(written.facts.constant) };
  const scalar = type.element ?? type;
  if (scalar.category === 'S' && !type.element) return asWritten;
  const value = coerce(scope, written, type, 'explicit');
  const { constant } = value.facts;
  if (constant === undefined) return asWritten;
  if (scalar.labels && scalar.schema !== undefined)
    return { kind: 'labels', oid: scalar.oid, labels: labelsOf(constant) };
  if (['regclass', 'regtype'].includes(type.name) && session.schema.objectWithOid(Number(constant)))
    return { kind: 'regclass', oid: Number(constant) };
  if (scalar.name.startsWith('reg')) return asWritten;
  const original = ['D', 'T'].includes(type.category) ? resolution.times?.get(String(constant)) : undefined;
  return {
    text: formatText(value.type, original ?? constant, { ...DEFAULT_FORMAT, timeZone: session.format.timeZone }),
  };
}

/** How PostgreSQL writes a constant whose type needs no mention. */
function selfTyped(text: string, type: SqlType): string | undefined {
  if (type.oid === T.bool.oid) return String(text === 't' || text === 'true');
  if (type.oid === T.int4.oid) return text.startsWith('-') ? undefined : text;
  return isNumeric(type) && type.typmod < 0 && /^\d+\.\d+$/.test(text) ? text : undefined;
}

/** A constant as a value of `type`. `label` wraps its cast. */
function typedConstant(written: Expr, type: SqlType, place: Place, label: (cast: Parts) => Parts): Term {
  const cast = label(parts('::', typeParts(type)));
  if (written.facts.constant === null) return atom('NULL', cast);
  const value = spelling(written, type, place);
  if ('kind' in value) return atom(value, cast);
  const bare = selfTyped(value.text, type);
  return bare === undefined ? atom(quoteText(value.text), cast) : atom(bare);
}

const implicitly = (cast: Parts): Parts => [{ kind: 'implicit', parts: cast }];

/** Whether a constant can be labelled with the type, and still be what it is there. */
function isNameable(type: SqlType): boolean {
  const scalar = type.element ?? type;
  return !['P', 'X'].includes(scalar.category) && scalar.oid !== T.record.oid && baseOf(scalar).name === scalar.name;
}

export function constantTerm(node: Node, place: Place, wanted?: SqlType): Term {
  const value = valueAt(node, place);
  const { constant = null } = value.facts;
  if (!isUnknown(value.type)) {
    const text = value.type.category === 'V' ? formatText(value.type, constant, DEFAULT_FORMAT) : String(constant);
    const type = baseOf(value.type);
    return atom(selfTyped(text, type) ?? parts(quoteText(text), '::', typeParts(type)));
  }
  if (wanted && isNameable(wanted)) return typedConstant(value, baseOf(wanted), place, implicitly);
  if (constant !== null) return atom(quoteText(String(constant)));
  return atom('NULL', wanted && isUnknown(wanted) && implicitly(['::unknown']));
}

const isUntypedConstant = (node: Node, place: Place): boolean =>
  nodeAs(node, 'A_Const') !== undefined && isUnknown(typeAt(node, place));

export function withCast(term: Term, cast: Parts): Term {
  return atom({ kind: 'parentheses', layout: 'plain', parts: operand(term) }, cast);
}

function converted(node: Node, type: SqlType, place: Place, label: (cast: Parts) => Parts): Term {
  if (!isNameable(type)) return termAt(node, place, type);
  if (isUntypedConstant(node, place)) return typedConstant(valueAt(node, place), baseOf(type), place, label);
  const term = termAt(node, place, type);
  return declaredOid(typeAt(node, place)) === type.oid
    ? term
    : withCast(term, label(parts('::', typeParts(baseOf(type)))));
}

/** An expression where a value of `type` is needed, with the cast that PostgreSQL shows there. */
export const implicitlyCast = (node: Node, type: SqlType, place: Place): Term =>
  converted(node, type, place, implicitly);

/** The same, where the translator too must see the cast: nothing else would tell it the type. */
export const explicitlyCast = (node: Node, type: SqlType, place: Place): Term =>
  converted(node, type, place, (cast) => cast);

/** A value that takes the type of its place, with no cast shown unless it is an untyped constant. */
export function labelled(node: Node, type: SqlType, place: Place): Term {
  return isUntypedConstant(node, place) ? explicitlyCast(node, type, place) : termAt(node, place);
}

export function arrayTerm(elements: readonly Node[], element: SqlType, place: Place): Term {
  const members = elements.map((node) => {
    const nested = nodeAs(node, 'A_ArrayExpr');
    if (nested) return arrayTerm(nested.elements ?? [], element, place).parts;
    return (typeAt(node, place).element ? termAt(node, place) : explicitlyCast(node, element, place)).parts;
  });
  return atom('ARRAY[', listed(members), ']');
}

/** Whether a constructor has a member that is an array, other than one that is written out too. */
function holdsArrayValue(elements: readonly Node[], place: Place): boolean {
  return elements.some((node) => {
    const nested = nodeAs(node, 'A_ArrayExpr');
    return nested
      ? !nested.elements || holdsArrayValue(nested.elements, place)
      : typeAt(node, place).element !== undefined;
  });
}

export function castTerm({ arg, typeName }: TypeCast, place: Place): Term {
  const [node, name] = [required(arg), required(typeName)];
  const { analyzer } = place.scope;
  const cast = parts('::', namedTypeParts(name, place));
  const array = nodeAs(node, 'A_ArrayExpr');
  const isKnown = findType(analyzer.session, qualifiedName(namesOf(name.names))) !== undefined;
  if (!isKnown) {
    const members = array?.elements?.map((member) => termAt(member, place).parts) ?? [];
    if (isUntypedConstant(node, place) || nodeAs(node, 'RowExpr')) return atom(termAt(node, place).parts, cast);
    return withCast(array ? atom('ARRAY[', listed(members), ']') : termAt(node, place), cast);
  }
  const type = resolveType(analyzer, name);
  if (array && type.element && !type.domain) {
    const term = arrayTerm(array.elements ?? [], type.element, place);
    if (!array.elements) return atom(term.parts, cast);
    const isPlain = type.typmod < 0 && !type.element.domain && !holdsArrayValue(array.elements, place);
    return isPlain ? term : withCast(term, cast);
  }
  if (type.domain) return withCast(labelled(node, baseOf(type), place), cast);
  if (nodeAs(node, 'RowExpr') && type.fields) return atom(termAt(node, place, type).parts, cast);
  if (isUntypedConstant(node, place)) return typedConstant(valueAt(node, place), type, place, () => cast);
  const from = typeAt(node, place);
  const changesNothing =
    declaredOid(from) === declaredOid(type) &&
    from.typmod === type.typmod &&
    (from.storage === type.storage || isNumeric(type));
  const term = termAt(node, place);
  if (changesNothing && !type.element && !type.fields) return term;
  return nodeAs(node, 'A_Const') && from.oid === type.oid ? atom(term.parts, cast) : withCast(term, cast);
}
