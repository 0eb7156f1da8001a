import type { SubLink } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { resolved, rowOf } from '../coercion/coerce.js';
import { isVarying } from '../coercion/numeric.js';
import { spelled, spellingOf } from '../coercion/spelled.js';
import { fieldOf } from '../coercion/text-io.js';
import { derived, Expr } from '../expr.js';
import { namesOf, nodeAs, required } from '../parse/nodes.js';
import { queryPicksRows } from '../query/join-filter-barrier.js';
import { select } from '../query/select.js';
import { numberedColumns, type Scope } from '../scope.js';
import { listOf } from './arrays.js';
import { applyOperator } from './calls.js';
import { COMPARISONS, comparable, hasSortKey, inOneDecimal } from './comparison.js';
import { equalityKey } from './equality.js';
import { expression } from './expression.js';
import { forEachReachedRow } from './guards.js';

const TAKE_NO_SUBQUERIES = /^(DEFAULT|check|column generation|index)/;

export function subquery(node: SubLink, scope: Scope): Expr {
  const { analyzer, clause } = scope;
  const { subLinkType: kind, location } = node;
  if (TAKE_NO_SUBQUERIES.test(clause))
    throw analyzer.error('feature_not_supported', `cannot use subquery in ${clause}`, location);
  analyzer.subqueries++;
  const tested = node.testexpr && expression(node.testexpr, scope);
  const written = select(required(nodeAs(node.subselect, 'SelectStmt')), scope);
  const values = written.columns.map(({ expr }) => resolved(scope, expr));
  const plain = written.render(values);
  const query = forEachReachedRow(written, plain, kind === 'EXPR_SUBLINK', scope);
  const sql = query === written ? plain : query.render(values);
  if (kind === 'EXISTS_SUBLINK') return derived(SQL`(EXISTS (${sql}))`, T.bool, values);
  const operands = tested?.type.fields && tested.facts.members;
  const [first] = values;
  if (!first || values.length !== (operands?.length ?? 1)) {
    throw analyzer.error(
      'syntax_error',
      tested
        ? `subquery has too ${values.length > (operands?.length ?? 1) ? 'many' : 'few'} columns`
        : 'subquery must return only one column',
      location,
    );
  }
  if (kind === 'EXPR_SUBLINK') {
    const selecting = (of: (value: Expr) => Expr): Sql => SQL`(${query.render([of(first)])})`;
    const { exact, scale } = first.facts;
    return derived(SQL`(${sql})`, first.type, values, {
      exact: exact && selecting(() => new Expr(exact, T.text)),
      scale: scale && { ...scale, sql: selecting(() => new Expr(scale.sql, T.int4)) },
      selecting: isVarying(first.type) ? selecting : undefined,
      spelling: first.facts.spelling && (() => new Expr(selecting(spelled), spelled(first).type)),
    });
  }
  if (kind === 'ARRAY_SUBLINK') {
    const gathered = (rows: Sql): Sql => SQL`ARRAY(SELECT c1 FROM (${rows}))`;
    const spelling = spellingOf(
      values,
      (digits) => new Expr(gathered(query.render(digits)), listOf(spelled(first).type)),
    );
    return derived(gathered(sql), listOf(first.type), values, { spelling });
  }
  if (!tested || (kind !== 'ANY_SUBLINK' && kind !== 'ALL_SUBLINK')) throw unsupported('this kind of subquery');

  const all = kind === 'ALL_SUBLINK';
  const symbol = namesOf(node.operName).at(-1) ?? '=';
  const alias = analyzer.alias();
  const members = numberedColumns(
    alias,
    values.map(({ type }) => ({ name: '', type })),
  ).map(({ expr }) => expr);
  const [member = first] = members;
  if (!operands && COMPARISONS.has(symbol) && (!hasSortKey(member.type) || symbol === '=')) {
    const [a, b] = inOneDecimal(comparable(scope, tested, member, symbol, location)).map(equalityKey);
    // A computed column is a barrier to the join's keys.
    const key = queryPicksRows(node.subselect) ? SQL`[${b}][1]` : SQL.of(b);
    const rows = key.equals(member.sql) ? sql : SQL`SELECT ${key} FROM (${sql}) AS ${alias}`;
    return derived(SQL`(${a} ${symbol} ${all ? 'ALL' : 'ANY'} (${rows}))`, T.bool, [tested, ...values]);
  }
  const test = applyOperator(scope, symbol, [tested, operands ? rowOf(members) : member], location);
  const exists = (where: Sql): Sql => SQL`EXISTS (SELECT 1 FROM (${sql}) AS ${alias} WHERE ${where})`;
  return derived(
    SQL`CASE WHEN ${exists(all ? SQL`NOT ${test}` : test.sql)} THEN ${!all} WHEN ${exists(SQL`${test} IS NULL`)} THEN NULL ELSE ${all} END`,
    T.bool,
    [test],
  );
}

/** A row compared with a subquery, or assigned from one, takes its one row as a record. */
export function rowSubquery(node: SubLink, scope: Scope): Expr {
  scope.analyzer.subqueries++;
  const query = select(required(nodeAs(node.subselect, 'SelectStmt')), scope);
  const values = query.columns.map(({ expr }) => resolved(scope, expr));
  const row = rowOf(values);
  // One value for the whole row: asked alone, DuckDB loses a constant beside an aggregate over no rows.
  const record = derived(SQL`(${query.render([row])})`, row.type, values);
  return rowOf(values.map((_, index) => fieldOf(record, index)));
}
