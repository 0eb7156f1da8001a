/** The keys of ORDER BY, DISTINCT ON and GROUP BY. One that names an output becomes that output's expression. */

import type { Node, SelectStmt } from '@pgsql/types';
import type { Parts } from '../../schema/definition-tree.js';
import { namesOf, nodeAs, nodesOf, required } from '../../translate/parse/nodes.js';
import { outputFor } from '../../translate/query/ordering.js';
import { directionText, keyParts } from './calls.js';
import { listed, parts, type Term } from './parts.js';
import type { Place } from './place.js';

/** One output of a select list. */
export interface Target {
  readonly term: Term;
  /** Absent for one of the columns of a `*`. */
  readonly node?: Node;
  readonly name: string;
}

const SET_WORDS: Readonly<Record<string, string>> = {
  GROUPING_SET_EMPTY: '',
  GROUPING_SET_ROLLUP: 'ROLLUP',
  GROUPING_SET_CUBE: 'CUBE',
  GROUPING_SET_SETS: 'GROUPING SETS ',
};

function outputKey(
  key: Node,
  query: SelectStmt,
  targets: readonly Target[] | undefined,
  place: Place,
): Parts | undefined {
  const outputs = required(place.resolution.trace.outputs.get(query));
  const output = outputFor(key, outputs, place.scope);
  if (!output) return undefined;
  const index = nodeAs(key, 'A_Const')?.ival?.ival ?? outputs.indexOf(output) + 1;
  const target = targets?.[index - 1];
  // Written twice, a subquery or a volatile call would be two values; and a constant might be taken for a position.
  if (!target || !output.expr.isRepeatable || output.expr.isConstant) return [String(index)];
  return target.node ? keyParts(target.node, place) : target.term.parts;
}

export function targetKey(key: Node, query: SelectStmt, targets: readonly Target[] | undefined, place: Place): Parts {
  const found = outputKey(key, query, targets, place) ?? keyParts(key, place);
  const [only, second] = found;
  const isBare = typeof only === 'object' && only.kind === 'column' && only.through === undefined && !second;
  return isBare ? [{ ...only, isSortKey: true }] : found;
}

export function orderList(query: SelectStmt, targets: readonly Target[] | undefined, outer: Place): Parts {
  const columns = targets ? outer.scope.columns : required(outer.resolution.trace.outputs.get(query));
  const place = { ...outer, scope: { ...outer.scope, columns } };
  return listed(
    nodesOf(query.sortClause, 'SortBy').map((sort) =>
      parts(targetKey(required(sort.node), query, targets, place), directionText(sort)),
    ),
  );
}

export function groupList(query: SelectStmt, targets: readonly Target[], place: Place): Parts {
  const entry = (node: Node, parent?: string): Parts => {
    const [set, row] = [nodeAs(node, 'GroupingSet'), nodeAs(node, 'RowExpr')];
    const members = (nodes: readonly Node[] = [], kind?: string): Parts => listed(nodes.map((one) => entry(one, kind)));
    if (set) return parts(`${SET_WORDS[set.kind ?? '']}(`, members(set.content, set.kind), ')');
    if (row?.row_format === 'COERCE_IMPLICIT_CAST')
      return parent ? parts('(', members(row.args), ')') : members(row.args);
    // Here, unlike in ORDER BY, an input column wins over an output of the same name.
    const [name] = namesOf(nodeAs(node, 'ColumnRef')?.fields);
    const isInput = place.scope.columns.some((column) => column.name === name);
    const key = (isInput ? undefined : outputKey(node, query, targets, place)) ?? keyParts(node, place);
    return parent === 'GROUPING_SET_SETS' ? parts('(', key, ')') : key;
  };
  return listed((query.groupClause ?? []).map((node) => entry(node)));
}
