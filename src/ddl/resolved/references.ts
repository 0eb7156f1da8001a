/** References to columns, to whole rows and to the fields of rows. */

import type { A_Indirection, ColumnRef, Node } from '@pgsql/types';
import type { ColumnNode, Part, Parts } from '../../schema/definition-tree.js';
import { columnReference, findColumn, findRange, isStar, starColumns } from '../../translate/expressions/columns.js';
import { namesOf, nodeAs, required } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import type { Range, ScopeColumn } from '../../translate/scope.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { objectOf, withoutDomain } from '../../types/user-types.js';
import { atom, parts, type Term } from './parts.js';
import { type Place, termAt, typeAt } from './place.js';

/** A column that no FROM item has is the table's own, in an expression of that table. */
export function columnNode(column: ScopeColumn, place: Place): ColumnNode {
  const known = place.resolution.columns.get(column);
  if (!known) return { kind: 'column', column: column.name };
  const { query, ...id } = known;
  if (id.through === undefined && query !== place.query) query.sharesMerged = true;
  return { kind: 'column', ...id };
}

/** The range whose whole row a reference stands for, if it does. */
function wholeRange(reference: ColumnRef | undefined, { scope }: Place): Range | undefined {
  const names = namesOf(reference?.fields);
  const [name = ''] = names;
  const isWhole = reference && (isStar(reference) || (names.length === 1 && !findColumn(scope, name)));
  return isWhole ? findRange(scope, names)?.[1] : undefined;
}

function wholeRow(range: Range, place: Place): Parts {
  const [first] = range.columns;
  if (range.isScalar && first) return [columnNode(first, place)];
  if (range.table) place.resolution.rowTypes.add(range.table);
  const item = place.resolution.ranges.get(range.columns);
  if (item !== undefined) return [{ kind: 'row', item }];
  // A table's own expression has no FROM item to name.
  const members = range.columns.flatMap((column, index): Part[] => [index > 0 ? ', ' : '', columnNode(column, place)]);
  return parts('ROW(', members, ')');
}

/** DuckDB's `column.field`, in which the column may be qualified. */
function structPath(names: readonly string[], place: Place): Parts {
  const [first = '', second] = names;
  const qualified = findRange(place.scope, [first])?.[1].columns.find(({ name }) => name === second);
  const column = qualified ?? required(findColumn(place.scope, first));
  const fields = names.slice(qualified ? 2 : 1).map((name) => `.${quoteIfNeeded(name)}`);
  return parts('(', columnNode(column, place), ')', fields);
}

export function referenceTerm(reference: ColumnRef, place: Place): Term {
  const range = wholeRange(reference, place);
  if (range) return atom(wholeRow(range, place));
  const names = namesOf(reference.fields);
  if (names.length > 1 && !findRange(place.scope, names.slice(0, -1))) return atom(structPath(names, place));
  return atom(columnNode(columnReference(reference, place.scope), place));
}

function fieldPart(record: SqlType, name: string, { resolution }: Place): Part {
  const { fields = [] } = record;
  const oid = objectOf(withoutDomain(record));
  if (oid) return { kind: 'field', oid, column: name };
  const relation = [...resolution.rowTypes].findLast(
    ({ columns }) =>
      columns.length === fields.length && columns.every((column, index) => column.name === fields[index]?.name),
  );
  return relation ? { kind: 'field', oid: relation.oid, column: name } : quoteIfNeeded(name);
}

interface Selected {
  readonly parts: Parts;
  readonly type?: SqlType;
  /** It can take a subscript, or a field's name, as it stands. */
  readonly takes: 'subscript' | 'both' | 'neither';
}

function selected({ parts: base, type, takes }: Selected, step: Node, place: Place): Selected {
  const indices = nodeAs(step, 'A_Indices');
  const bare = takes === 'both' || (takes === 'subscript' && indices) ? base : parts('(', base, ')');
  if (indices) {
    const bound = (node: Node | undefined): Parts | undefined =>
      node && termAt(node, place, type?.element ? T.int4 : T.text).parts;
    const subscript = parts('[', bound(indices.lidx), indices.is_slice && ':', bound(indices.uidx), ']');
    return { parts: parts(bare, subscript), type, takes: 'both' };
  }
  const [name = ''] = namesOf([step]);
  const record = type?.element ?? type;
  return {
    parts: parts(bare, '.', record ? fieldPart(record, name, place) : quoteIfNeeded(name)),
    type: record?.fields?.find((field) => field.name === name)?.type,
    takes: 'both',
  };
}

export function indirectionTerm({ arg, indirection = [] }: A_Indirection, place: Place): Term {
  const node = required(arg);
  const steps = indirection.filter((step) => !nodeAs(step, 'A_Star'));
  const [field] = namesOf(steps.slice(0, 1));
  const range = wholeRange(nodeAs(node, 'ColumnRef'), place);
  // A field of a whole row is the column itself.
  const column = range?.isScalar ? undefined : range?.columns.find(({ name }) => name === field);
  const start: Selected = column
    ? { parts: [columnNode(column, place)], type: column.expr.type, takes: 'subscript' }
    : {
        parts: termAt(node, place).parts,
        type: typeAt(node, place),
        takes: nodeAs(node, 'ColumnRef') ? 'subscript' : 'neither',
      };
  return atom(steps.slice(column ? 1 : 0).reduce((value, step) => selected(value, step, place), start).parts);
}

/** What `*`, `name.*` or `(row).*` stands for in a list; nothing for any other node. */
export function starTerms(node: Node, place: Place): Term[] | undefined {
  const reference = nodeAs(node, 'ColumnRef');
  if (reference && isStar(reference))
    return starColumns(place.scope, reference).map((column) => atom(columnNode(column, place)));
  const { arg, indirection = [] } = nodeAs(node, 'A_Indirection') ?? {};
  if (!nodeAs(indirection.at(-1), 'A_Star')) return undefined;
  return typeAt(node, place).fields?.map(({ name }) =>
    indirectionTerm({ arg, indirection: indirection.with(-1, { String: { sval: name } }) }, place),
  );
}

/** A member of a list in which `name.*` would be spread out, so a whole row there takes a cast. */
export function memberTerm(node: Node, place: Place, wanted?: SqlType): Term {
  const term = termAt(node, place, wanted);
  const [only, second] = term.parts;
  if (typeof only !== 'object' || only.kind !== 'row' || second !== undefined) return term;
  const table = wholeRange(nodeAs(node, 'ColumnRef'), place)?.table;
  return atom(only, '::', table ? { kind: 'object', oid: table.oid } : 'record');
}
