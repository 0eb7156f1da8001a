/** The columns that SEARCH and CYCLE add to a recursive query. Each row's follow from those of the row that it came from. */

import type { CommonTableExpr, CTECycleClause, CTESearchClause, Node, SelectStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { arrayOf, T } from '../../types/builtin.js';
import type { Field } from '../../types/sql-type.js';
import { rowOf } from '../coercion/coerce.js';
import { unify } from '../coercion/common-type.js';
import { fieldOf } from '../coercion/text-io.js';
import { constant, Expr } from '../expr.js';
import { compare } from '../expressions/comparison.js';
import { expression } from '../expressions/expression.js';
import { namesOf, nodeAs, required } from '../parse/nodes.js';
import { numberedColumns, type Scope, type ScopeColumn } from '../scope.js';
import type { Finished } from './select.js';
import { selectList } from './targets.js';

/** `parent` has the added columns of the row that this one came from. The first rows have none. */
type Added = (row: readonly ScopeColumn[], parent?: readonly ScopeColumn[]) => ScopeColumn[];

const named = (columns: readonly ScopeColumn[] | undefined, name: string): Expr | undefined =>
  columns?.find((column) => column.name === name)?.expr;

function keyColumns({ analyzer }: Scope, row: readonly ScopeColumn[], list: Node[] | undefined, word: string): Expr[] {
  return namesOf(list).map((name, index, all) => {
    if (all.indexOf(name) < index)
      throw analyzer.error('duplicate_column', `${word} column "${name}" specified more than once`);
    const key = named(row, name);
    if (!key) throw analyzer.error('syntax_error', `${word} column "${name}" not in WITH query column list`);
    return key;
  });
}

const pathTo = (step: Expr, before: Expr | undefined): Expr =>
  new Expr(before ? SQL`list_append(${before}, ${step})` : SQL`[${step}]`, arrayOf(step.type));

function searchColumns(clause: CTESearchClause, scope: Scope): Added {
  const name = clause.search_seq_column ?? '';
  return (row, parent) => {
    const [keys, before] = [keyColumns(scope, row, clause.search_col_list, 'search'), named(parent, name)];
    if (!clause.search_breadth_first) return [{ name, expr: pathTo(rowOf(keys), before) }];
    const depth = before ? new Expr(SQL`(${fieldOf(before, 0)} + 1)`, T.int8) : constant(T.int8, 0n);
    return [{ name, expr: rowOf([depth, ...keys], ['*DEPTH*', ...namesOf(clause.search_col_list)]) }];
  };
}

function marksOf({ cycle_mark_value, cycle_mark_default }: CTECycleClause, scope: Scope): [cycle: Expr, other: Expr] {
  const marks = [cycle_mark_value, cycle_mark_default].map((node) => expression(required(node), scope));
  const [cycle, other] = unify(scope, marks, 'CYCLE').values;
  return [required(cycle), required(other)];
}

function cycleColumns(clause: CTECycleClause, scope: Scope): Added {
  const { cycle_mark_column: markName = '', cycle_path_column: pathName = '' } = clause;
  const [cycle, other] = marksOf(clause, scope);
  return (row, parent) => {
    const [step, before] = [rowOf(keyColumns(scope, row, clause.cycle_col_list, 'cycle')), named(parent, pathName)];
    const mark = before ? SQL`CASE WHEN list_contains(${before}, ${step}) THEN ${cycle} ELSE ${other} END` : other.sql;
    return [
      { name: markName, expr: new Expr(mark, cycle.type) },
      { name: pathName, expr: pathTo(step, before) },
    ];
  };
}

/** The name under which the recursive term reads the query itself. */
function ownName(from: readonly (Node | undefined)[], name: string): string | undefined {
  return from
    .map((item) => {
      const [range, join] = [nodeAs(item, 'RangeVar'), nodeAs(item, 'JoinExpr')];
      if (join) return ownName([join.larg, join.rarg], name);
      return range?.relname === name && !range.schemaname ? (range.alias?.aliasname ?? name) : undefined;
    })
    .find(Boolean);
}

export interface Traversal {
  /** The non-recursive term, with the added columns after its own. */
  readonly first: Finished;
  readonly added: readonly Field[];
  /** The recursive term, which now also selects its parent row's added columns. */
  readonly term: SelectStmt;
  /** Puts each row's own added columns in their place, and stops at the rows that closed a cycle. */
  next(rows: Sql): Sql;
}

export function traversal(table: CommonTableExpr, first: Finished, term: SelectStmt, scope: Scope): Traversal {
  const { search_clause: search, cycle_clause: cycle, ctename = '' } = table;
  if (!search && !cycle) return { first, added: [], term, next: (rows) => rows };
  const { analyzer } = scope;
  if (scope.trace) throw unsupported('SEARCH or CYCLE in a stored definition');
  const own = ownName(term.fromClause ?? [], ctename);
  if (!own) throw unsupported('SEARCH or CYCLE where the recursive term does not read its query directly');
  const parts = [...(search ? [searchColumns(search, scope)] : []), ...(cycle ? [cycleColumns(cycle, scope)] : [])];
  const alias = analyzer.alias();
  const row = numberedColumns(alias, first.columns);
  const extended = (rows: Sql, parent?: readonly ScopeColumn[]): Sql => {
    const columns = [...row, ...parts.flatMap((part) => part(row, parent))];
    return SQL`SELECT ${selectList(columns.map(({ expr }) => expr))} FROM (${rows}) AS ${alias}`;
  };
  const added = parts.flatMap((part) => part(row)).map(({ name, expr }) => ({ name, type: expr.type }));
  const columns = [...first.columns, ...added];
  const twice = added.find(({ name }) => columns.filter((column) => column.name === name).length > 1);
  if (twice) throw analyzer.error('syntax_error', `column name "${twice.name}" is already used in the WITH query`);
  const parent = numberedColumns(alias, columns).slice(row.length);
  const mark = named(parent, cycle?.cycle_mark_column ?? '');
  const goesOn = cycle && mark ? compare(scope, '<>', mark, marksOf(cycle, scope)[0]) : true;
  const targets = added.map(({ name }) => ({
    ResTarget: { val: { ColumnRef: { fields: [own, name].map((sval) => ({ String: { sval } })) } } },
  }));
  return {
    first: { sql: extended(first.sql), columns },
    added,
    term: { ...term, targetList: [...(term.targetList ?? []), ...targets] },
    next: (rows) => SQL`${extended(rows, parent)} WHERE ${goesOn}`,
  };
}
