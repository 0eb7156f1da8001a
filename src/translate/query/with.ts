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
import { checkSelfReferences, refersToItself } from './recursion-rules.js';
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
  return columns.map((column, index) => ({ ...column, name: names[index] ?? column.name }));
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

function recursion(table: CommonTableExpr, node: SelectStmt, sql: Sql, outer: Scope): Finished {
  const name = table.ctename ?? '';
  if (node.op !== 'SETOP_UNION')
    throw outer.analyzer.error(
      'invalid_recursion',
      `recursive query "${name}" does not have the form non-recursive-term UNION [ALL] recursive-term`,
      table.location,
    );
  checkSelfReferences(outer.analyzer, table, node);
  if (node.sortClause || node.limitCount || node.limitOffset || node.withClause)
    throw unsupported('ORDER BY, LIMIT or WITH in a recursive query');
  const first = finish(outer, select(required(node.larg), outer), roomy);
  const scope = withTable(outer, name, { sql, columns: commonColumns(outer, table, first.columns), isRecursing: true });
  const next = select(required(node.rarg), scope);
  if (next.columns.length !== first.columns.length)
    throw outer.analyzer.error('syntax_error', 'each UNION query must have the same number of columns');
  const values = first.columns.map(({ type }, index) => {
    const { expr } = required(next.columns[index]);
    if (canCoerce(expr.type, type)) return fit(scope, expr, type);
    throw outer.analyzer.error(
      'datatype_mismatch',
      `recursive query "${name}" column ${index + 1} has type ${typeName(type)} in non-recursive term but type ${typeName(expr.type)} overall`,
    );
  });
  return { sql: SQL`(${first.sql}) ${setWord(node)} (${next.render(values)})`, columns: first.columns };
}

/** `scope` sees the clause's queries; `prefix` is its SQL. */
export function withClause(node: WithClause | undefined, outer: Scope): { scope: Scope; prefix: Sql } {
  let scope = outer;
  let recursive = false;
  const definitions = nodesOf(node?.ctes, 'CommonTableExpr').map((table) => {
    const { ctename: name = '', location } = table;
    const query = nodeAs(table.ctequery, 'SelectStmt');
    if (!query)
      throw outer.analyzer.error(
        'feature_not_supported',
        'WITH clause containing a data-modifying statement must be at the top level',
        location,
      );
    if (table.search_clause || table.cycle_clause)
      throw unsupported('SEARCH or CYCLE', 'Carry the path in an array column.');
    if (scope.tables.get(name) !== outer.tables.get(name))
      throw outer.analyzer.error('duplicate_alias', `WITH query name "${name}" specified more than once`, location);
    const sql = SQL`with_${outer.analyzer.alias()}`;
    const recurs = node?.recursive && refersToItself(table, query);
    const body = recurs ? recursion(table, query, sql, scope) : finishInner(scope, select(query, scope));
    recursive ||= Boolean(recurs);
    scope = withTable(scope, name, { sql, columns: commonColumns(scope, table, body.columns) });
    // A volatile query is evaluated once, however often it is read.
    const once = table.ctematerialized === 'CTEMaterializeAlways' || outer.analyzer.volatility !== 'none';
    return SQL`${sql} AS ${once && !recurs ? 'MATERIALIZED ' : ''}(${body.sql})`;
  });
  return {
    scope,
    prefix: definitions.length > 0 ? SQL`WITH ${recursive ? 'RECURSIVE ' : ''}${SQL.join(definitions)} ` : SQL.empty,
  };
}
