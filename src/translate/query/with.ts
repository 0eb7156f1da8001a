import type { CommonTableExpr, SelectStmt, WithClause } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Field } from '../../types/sql-type.js';
import { canCoerce } from '../coercion/casts.js';
import { fit, resolved, typeName } from '../coercion/coerce.js';
import { isNumeric, VARYING } from '../coercion/numeric.js';
import type { Expr } from '../expr.js';
import { namesOf, nodeAs, nodesOf, required } from '../parse/nodes.js';
import type { CommonTable, Scope } from '../scope.js';
import { readsWithInSubquery, writtenOut } from './correlated-with.js';
import { checkSelfReferences, refersToItself } from './recursion-rules.js';
import { traversal } from './search-cycle.js';
import { type Finished, finish, finishInner, select } from './select.js';
import { setWord } from './set-operations.js';

export function withTable(scope: Scope, name: string, table: CommonTable): Scope {
  return { ...scope, tables: new Map(scope.tables).set(name, table) };
}

export function aliased<Column extends { readonly name: string }>(
  { analyzer }: Scope,
  columns: readonly Column[],
  names: readonly string[],
  owner: string,
): Column[] {
  if (names.length > columns.length) {
    throw analyzer.error(
      'invalid_column_reference',
      `${owner} has ${columns.length} columns available but ${names.length} columns specified`,
    );
  }
  return columns.map((column, index) => (index < names.length ? { ...column, name: names[index] } : column));
}

export const commonColumns = (
  scope: Scope,
  { ctename, aliascolnames }: CommonTableExpr,
  columns: readonly Field[],
): Field[] => aliased(scope, columns, namesOf(aliascolnames), `WITH query "${ctename}"`);

/** Later rounds must fit the first's storage, so a numeric gets one that holds any. */
function roomy(scope: Scope, value: Expr): Expr {
  return isNumeric(value.type) ? fit(scope, value, VARYING) : resolved(scope, value);
}

function recursion(table: CommonTableExpr, node: SelectStmt, sql: Sql, around: Scope): Finished {
  const name = table.ctename ?? '';
  if (node.op !== 'SETOP_UNION')
    throw around.analyzer.error(
      'invalid_recursion',
      `recursive query "${name}" does not have the form non-recursive-term UNION [ALL] recursive-term`,
      table.location,
    );
  checkSelfReferences(around.analyzer, table, node);
  if (node.sortClause || node.limitCount || node.limitOffset || node.lockingClause)
    throw unsupported('ORDER BY, LIMIT or FOR UPDATE in a recursive query');
  const { scope: outer, prefix } = withClause(node.withClause, around);
  const start = select(required(node.larg), outer);
  const own = finish(outer, start, roomy);
  const named = { ...own, columns: commonColumns(outer, table, own.columns) };
  const { first, added, term, next: following } = traversal(table, named, required(node.rarg), outer);
  const scope = withTable(outer, name, { sql, columns: first.columns, isRecursing: true, hidden: added.length });
  const next = select(term, scope);
  if (next.columns.length !== first.columns.length)
    throw outer.analyzer.error('syntax_error', 'each UNION query must have the same number of columns');
  const values = first.columns.map(({ type }, index) => {
    const { expr } = required(next.columns[index]);
    const { typmod = -1 } = start.columns[index]?.expr.type ?? {};
    if (canCoerce(expr.type, type) && (typmod < 0 || typmod === expr.type.typmod)) return fit(scope, expr, type);
    throw outer.analyzer.error(
      'datatype_mismatch',
      `recursive query "${name}" column ${index + 1} has type ${typeName(type)} in non-recursive term but type ${typeName(expr.type)} overall`,
    );
  });
  return {
    sql: SQL`${prefix}(${first.sql}) ${setWord(node)} (${following(next.render(values))})`,
    columns: first.columns,
  };
}

/** Under RECURSIVE a query may read one that is written after it. */
function inOrderOfUse(node: WithClause | undefined): CommonTableExpr[] {
  const waiting = nodesOf(node?.ctes, 'CommonTableExpr');
  if (!node?.recursive) return waiting;
  const isReady = (table: CommonTableExpr): boolean =>
    waiting.every((other) => other === table || !refersToItself(other, nodeAs(table.ctequery, 'SelectStmt') ?? {}));
  return [...waiting].flatMap(() => {
    const ready = waiting.findIndex(isReady);
    if (ready < 0) throw unsupported('mutual recursion between WITH items');
    return waiting.splice(ready, 1);
  });
}

/** `scope` sees the clause's queries; `prefix` is its SQL. `owner` is the SELECT that has the clause. */
export function withClause(
  node: WithClause | undefined,
  outer: Scope,
  owner?: SelectStmt,
): { scope: Scope; prefix: Sql } {
  const isReadInSubquery = node && owner && readsWithInSubquery(owner);
  let scope = outer;
  let recursive = false;
  const definitions = inOrderOfUse(node).flatMap((table) => {
    const { ctename: name = '', location } = table;
    const query = nodeAs(table.ctequery, 'SelectStmt');
    if (!query)
      throw outer.analyzer.error(
        'feature_not_supported',
        'WITH clause containing a data-modifying statement must be at the top level',
        location,
      );
    if (scope.tables.get(name) !== outer.tables.get(name))
      throw outer.analyzer.error('duplicate_alias', `WITH query name "${name}" specified more than once`, location);
    const sql = SQL`with_${outer.analyzer.alias()}`;
    const recurs = node?.recursive && refersToItself(table, query);
    if (!recurs && (table.search_clause || table.cycle_clause))
      throw outer.analyzer.error('syntax_error', 'WITH query is not recursive', location);
    const body = recurs ? recursion(table, query, sql, scope) : finishInner(scope, select(query, scope));
    const inline = isReadInSubquery ? writtenOut(body.sql, recurs ? sql : undefined, scope) : undefined;
    scope = withTable(scope, name, { sql: inline ?? sql, columns: commonColumns(scope, table, body.columns) });
    if (inline) return [];
    recursive ||= Boolean(recurs);
    // A volatile query is evaluated once, however often it is read.
    const once = table.ctematerialized === 'CTEMaterializeAlways' || outer.analyzer.volatility !== 'none';
    return SQL`${sql} AS ${once && !recurs ? 'MATERIALIZED ' : ''}(${body.sql})`;
  });
  return {
    scope,
    prefix: definitions.length > 0 ? SQL`WITH ${recursive ? 'RECURSIVE ' : ''}${SQL.join(definitions)} ` : SQL.empty,
  };
}
