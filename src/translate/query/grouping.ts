/** GROUP BY, and the rule that a grouped query may use only grouped columns. */

import type { Node, SelectStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { resolved } from '../coercion/coerce.js';
import { typedExpression } from '../expressions/expression.js';
import { locationOf, namesOf, nodeAs } from '../parse/nodes.js';
import type { ColumnUse, Scope, ScopeColumn } from '../scope.js';
import { outputFor, refuseJson } from './ordering.js';

const SET_WORDS: Readonly<Record<string, string>> = {
  GROUPING_SET_EMPTY: '',
  GROUPING_SET_ROLLUP: 'ROLLUP ',
  GROUPING_SET_CUBE: 'CUBE ',
  GROUPING_SET_SETS: 'GROUPING SETS ',
};

/** A table's other columns follow from its primary key. */
function followsFromKey({ range }: ColumnUse, grouped: ReadonlySet<string>): boolean {
  const key = range?.table?.constraints.find(({ kind, enforced }) => kind === 'primary' && enforced);
  const sqlOf = (name: string): string =>
    range?.columns[range.table?.columns.findIndex((column) => column.name === name) ?? -1]?.expr.sql ?? '';
  return key?.columns.every((name) => grouped.has(sqlOf(name))) ?? false;
}

/** Call it after the select list, HAVING and ORDER BY are translated: it checks the columns that they used. */
export function groupBy(node: SelectStmt, outputs: readonly ScopeColumn[], outer: Scope): string {
  const { analyzer, level } = outer;
  if (!node.groupClause && !node.havingClause && level.aggregates === 0) return '';
  if (node.groupDistinct) throw unsupported('GROUP BY DISTINCT');
  const scope = { ...outer, clause: 'GROUP BY' };
  const uses = [...level.uses];
  const grouped = new Set<string>();

  const item = (entry: Node): string => {
    const set = nodeAs(entry, 'GroupingSet');
    const row = nodeAs(entry, 'RowExpr');
    if (set) return `${SET_WORDS[set.kind ?? '']}(${(set.content ?? []).map(item).join(', ')})`;
    if (row?.row_format === 'COERCE_IMPLICIT_CAST') return `(${(row.args ?? []).map(item).join(', ')})`;
    // Here, unlike in ORDER BY, an input column wins over an output of the same name.
    const [name] = namesOf(nodeAs(entry, 'ColumnRef')?.fields);
    const output = scope.columns.some((column) => column.name === name) ? undefined : outputFor(entry, outputs, scope);
    const key = output ? resolved(scope, output.expr) : typedExpression(entry, scope);
    refuseJson(scope, key, 'an equality', locationOf(entry));
    grouped.add(key.sql);
    if (key.facts.exact) return `(${key}, ${key.facts.exact})`;
    return key.isConstant ? `coalesce(${key})` : key.sql;
  };
  const items = (node.groupClause ?? []).map(item);

  for (const use of uses.filter(({ enclosing }) => !enclosing.some((sql) => grouped.has(sql)))) {
    if (!followsFromKey(use, grouped)) {
      const name = use.range ? `${use.range.name}.${use.column.name}` : use.column.name;
      throw analyzer.error(
        'grouping_error',
        `column "${name}" must appear in the GROUP BY clause or be used in an aggregate function`,
        use.location,
      );
    }
    items.push(use.column.expr.sql);
  }
  return items.length > 0 ? ` GROUP BY ${[...new Set(items)].join(', ')}` : '';
}
