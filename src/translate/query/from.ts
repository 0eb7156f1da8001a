import type { Alias, JoinExpr, Node, RangeSubselect, RangeTableSample } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { coerce } from '../coercion/coerce.js';
import { unify } from '../coercion/common-type.js';
import { derived, type Expr } from '../expr.js';
import { compare } from '../expressions/comparison.js';
import { expression, predicate } from '../expressions/expression.js';
import { dispatch, type Handlers, kindOf, namesOf, nodeAs, required } from '../parse/nodes.js';
import {
  joinNames,
  type Names,
  NO_NAMES,
  namesOfRanges,
  numberedColumns,
  type Scope,
  type ScopeColumn,
} from '../scope.js';
import { relationBarrier, subqueryBarrier } from './join-filter-barrier.js';
import { columnTest, type Replacement } from './lifting.js';
import { amongPartitions } from './partitions.js';
import { isVolatile, LEFT_ROW_TEST, refersTo, rowTags } from './per-row.js';
import { relationSource, type Source } from './relations.js';
import { finishInner, select } from './select.js';
import { functionSource } from './table-functions.js';
import { aliased } from './with.js';

export interface From {
  readonly sql: Sql;
  /** DuckDB's name for it, unless it is a join or a sample. */
  readonly alias?: string;
  readonly names: Names;
  readonly beside?: Source['beside'];
  /** What a SELECT does to have lateral items evaluated row by row. */
  readonly replacements?: readonly Replacement[];
}

function named({ sql, alias: own, range, beside }: Source, alias: Alias | undefined, scope: Scope): From {
  const name = alias?.aliasname ?? range.name;
  return {
    sql,
    alias: own,
    beside,
    names: namesOfRanges({
      ...range,
      name,
      columns: aliased(scope, range.columns, namesOf(alias?.colnames), `table "${name}"`),
    }),
  };
}

function subselect({ lateral, subquery, alias }: RangeSubselect, scope: Scope): From {
  const query = select(required(nodeAs(subquery, 'SelectStmt')), lateral ? scope : { ...scope, ...NO_NAMES });
  const bare = lateral ? query.bare : undefined;
  const inner = finishInner(scope, bare ?? query);
  const [sql, columns] = [bare ? SQL`SELECT ${inner.sql}` : inner.sql, inner.columns];
  const beside: Source['beside'] =
    bare && ((left, inputs) => SQL`SELECT ${SQL.join([...inputs, inner.sql])} FROM ${left}`);
  const name = scope.analyzer.alias();
  const range = { name: 'unnamed_subquery', columns: numberedColumns(name, columns) };
  return named(subqueryBarrier({ sql: SQL`(${sql}) AS ${name}`, alias: name, range, beside }, subquery), alias, scope);
}

function sampled({ relation, method, args = [], repeatable }: RangeTableSample, scope: Scope): From {
  const { sql, names } = item(required(relation), scope);
  const number = (node: Node | undefined): number =>
    Number(node && coerce(scope, expression(node, scope), T.float8).facts.constant);
  const [percent, seed] = [number(args[0]), repeatable ? number(repeatable) : undefined];
  if (!['system', 'bernoulli'].includes(namesOf(method).join()))
    throw scope.analyzer.error('undefined_object', `tablesample method ${namesOf(method)} does not exist`);
  if (!(percent >= 0 && percent <= 100))
    throw scope.analyzer.error(
      'invalid_tablesample_argument',
      'sample percentage must be a constant between 0 and 100',
    );
  scope.analyzer.volatility = 'volatile';
  return {
    sql: SQL`${sql} TABLESAMPLE ${percent} PERCENT (bernoulli${seed === undefined ? '' : `, ${Math.abs(Math.trunc(seed))}`})`,
    names,
  };
}

interface Merge {
  readonly columns: readonly ScopeColumn[];
  readonly tests: readonly Expr[];
}

/** USING and NATURAL make one column of each pair, and put those first. */
function merge(node: JoinExpr, left: Names, right: Names, scope: Scope): Merge {
  const shared = left.columns
    .map(({ name }) => name)
    .filter((name) => right.columns.some((column) => column.name === name));
  const names = node.isNatural ? shared : namesOf(node.usingClause);
  const sideColumn = ({ columns }: Names, side: string, name: string): ScopeColumn => {
    const [column, rival] = columns.filter((candidate) => candidate.name === name);
    if (rival)
      throw scope.analyzer.error(
        'ambiguous_column',
        `common column name "${name}" appears more than once in ${side} table`,
      );
    if (!column)
      throw scope.analyzer.error(
        'undefined_column',
        `column "${name}" specified in USING clause does not exist in ${side} table`,
      );
    return column;
  };
  const pairs = names.map((name) => [sideColumn(left, 'left', name), sideColumn(right, 'right', name)] as const);
  const merged = pairs.map(([a, b]): ScopeColumn => {
    const { type, values } = unify(scope, [a.expr, b.expr], 'JOIN/USING');
    if (node.jointype === 'JOIN_FULL')
      return { name: a.name, expr: derived(SQL`coalesce(${SQL.join(values)})`, type, values) };
    // An inner join shows the side that needs no cast.
    const isRight =
      node.jointype === 'JOIN_INNER'
        ? a.expr.type.oid !== type.oid && b.expr.type.oid === type.oid
        : node.jointype === 'JOIN_RIGHT';
    const [kept, expr] = isRight ? [b, values[1]] : [a, values[0]];
    return kept.expr.sql.equals(expr?.sql) ? kept : { name: a.name, expr: required(expr) };
  });
  return {
    columns: [...merged, ...[...left.columns, ...right.columns].filter(({ name }) => !names.includes(name))],
    tests: pairs.map(([a, b]) => compare(scope, '=', a.expr, b.expr)),
  };
}

type Link = 'inner' | 'left' | 'other';

/**
 * `combine` writes the join of `left` with a right side. Where that is lateral, it is evaluated for each left row in
 * turn, so that a function's rows keep their order, and a volatile call runs each time.
 */
function linked(
  left: From,
  right: From,
  combine: (right: Sql) => Sql,
  scope: Scope,
  link: Link,
  on?: Sql,
): Pick<From, 'sql' | 'replacements'> {
  const { alias, beside } = right;
  const replacements = [...(left.replacements ?? []), ...(right.replacements ?? [])];
  if (!alias || !refersTo(right.sql, left.names)) return { sql: combine(right.sql), replacements };
  const tags = right.sql.contains(LEFT_ROW_TEST) ? rowTags(scope, left.sql, left.names) : undefined;
  // The left side may hold a test of its own, and must stay the very fragment that replacements look for.
  const tagged = (sql: Sql): Sql =>
    tags
      ? sql.substitute((piece) => (piece === LEFT_ROW_TEST ? tags.test : piece === left.sql ? left.sql : undefined))
      : sql;
  if (tags) replacements.push(tags.replacement);
  if (beside && link !== 'other') {
    const sql = combine(right.sql);
    const query = (inputs: readonly Sql[]): Sql => tagged(beside(left.sql, inputs, link === 'left'));
    return {
      sql,
      replacements: [...replacements, { part: sql, alias, isInput: columnTest(left.names), condition: on, query }],
    };
  }
  if (tags || !isVolatile(right.sql) || !scope.level.isSelect) return { sql: combine(tagged(right.sql)), replacements };
  const { test, replacement } = rowTags(scope, left.sql, left.names);
  const sql = combine(SQL`(SELECT * FROM ${right.sql} WHERE ${test}) AS ${alias}`);
  return { sql, replacements: [...replacements, replacement] };
}

function join(node: JoinExpr, scope: Scope): From {
  const kind = (node.jointype ?? 'JOIN_INNER').replace('JOIN_', '');
  const left = item(required(node.larg), scope);
  const right = item(required(node.rarg), { ...scope, ...joinNames(scope, left.names) });
  const { columns, tests } = merge(node, left.names, right.names, scope);
  scope.trace?.joins.set(node, columns);
  const subqueries = scope.analyzer.subqueries;
  const on = node.quals
    ? predicate(node.quals, { ...scope, ...distinctNames(scope, left.names, right.names) }, 'JOIN/ON').sql
    : SQL.join(tests.length > 0 ? tests : [true], ' AND ');

  // DuckDB takes few conditions on an outer join that is lateral or has a subquery, but any within the right side.
  const isLateral = nodeAs(node.rarg, 'RangeFunction') || nodeAs(node.rarg, 'RangeSubselect')?.lateral;
  const { alias } = right;
  const inward =
    kind === 'LEFT' && alias && on.text !== 'true' && (isLateral || scope.analyzer.subqueries > subqueries);
  const combine = (item: Sql): Sql => {
    const rightSql = nodeAs(node.rarg, 'JoinExpr') ? SQL`(${item})` : item;
    const joined = inward
      ? SQL`(SELECT * FROM ${rightSql} WHERE ${on}) AS ${alias} ON true`
      : SQL`${rightSql} ON ${on}`;
    return SQL`${left.sql} ${kind} JOIN ${joined}`;
  };
  const isPadded = kind === 'LEFT' && on.text === 'true' && nodeAs(node.rarg, 'RangeFunction');
  const link = kind === 'INNER' ? 'inner' : isPadded ? 'left' : 'other';
  // A subquery cannot take the place of a whole join in parentheses.
  const inner = right.replacements?.filter(({ part }) => part !== right.sql);
  const { sql, replacements } = linked(
    left,
    { ...right, replacements: inner },
    combine,
    scope,
    link,
    on.text === 'true' ? undefined : on,
  );
  if (node.alias) return { ...named({ sql, range: { name: '', columns } }, node.alias, scope), replacements };

  const optional = ({ ranges }: Names, side: string): Names['ranges'] =>
    kind === side || kind === 'FULL' ? ranges.map((range) => ({ ...range, isOptional: true })) : ranges;
  const using = node.join_using_alias
    ? [{ name: node.join_using_alias.aliasname ?? '', columns: columns.slice(0, tests.length) }]
    : [];
  distinctNames(scope, joinNames(left.names, right.names), { ranges: using, columns: [] });
  return {
    sql,
    replacements,
    names: { ranges: [...optional(left.names, 'RIGHT'), ...optional(right.names, 'LEFT'), ...using], columns },
  };
}

export function distinctNames({ analyzer }: Scope, left: Names, right: Names): Names {
  const clash = left.ranges.find((a) =>
    right.ranges.some(
      (b) => a.name === b.name && (!a.table || !b.table || a.table === b.table || a.name !== a.table.name),
    ),
  );
  if (clash && clash.name !== 'unnamed_subquery')
    throw analyzer.error('duplicate_alias', `table name "${clash.name}" specified more than once`);
  return joinNames(left, right);
}

const ITEMS: Handlers<Scope, From> = {
  RangeVar: (node, scope) =>
    named(relationBarrier(amongPartitions(scope, node, relationSource(node, scope)), node, scope), node.alias, scope),
  RangeFunction: (node, scope) => named(functionSource(node, scope), node.alias, scope),
  RangeSubselect: subselect,
  RangeTableSample: sampled,
  JoinExpr: join,
};

/** `scope` has the names of the items to the left, which only lateral items may use. */
function item(node: Node, scope: Scope): From {
  const from = scope.analyzer.nested(() => dispatch(ITEMS, node, scope));
  if (!from) throw unsupported(`a FROM item of the kind ${kindOf(node)}`);
  scope.trace?.items.set(node, { scope, names: from.names });
  return from;
}

export function fromClause(nodes: readonly Node[] | undefined, scope: Scope): From {
  const items = (nodes ?? []).reduce<From | undefined>((left, node) => {
    const right = item(node, { ...scope, ...(left?.names ?? NO_NAMES) });
    if (!left) return right;
    const names = distinctNames(scope, left.names, right.names);
    return { names, ...linked(left, right, (sql) => SQL`${left.sql}, ${sql}`, scope, 'inner') };
  }, undefined);
  return items ?? { sql: SQL.empty, names: NO_NAMES };
}
