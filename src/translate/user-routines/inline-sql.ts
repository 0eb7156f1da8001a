/** A SQL function whose body is one query, as a part of the statement that calls it. */

import { PgError } from '../../pg/error.js';
import type { UserFunction } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { canCoerce } from '../coercion/casts.js';
import { coerce, fit, rowOf, typeName } from '../coercion/coerce.js';
import { Expr } from '../expr.js';
import { nodeAs, nodesOf } from '../parse/nodes.js';
import { parsePostgres } from '../parse/parser.js';
import { CannotInline } from '../procedural/values.js';
import { select } from '../query/select.js';
import { detachedScope, namesOfRanges, type Query, type Scope } from '../scope.js';
import { forEachCall } from './each-call.js';

export function returnTypeMismatch(returns: SqlType): PgError {
  const message = `return type mismatch in function declared to return ${typeName(returns)}`;
  return new PgError('invalid_function_definition', message);
}

function resultOf(scope: Scope, { returns, returnsSet }: UserFunction, { columns }: Query): Expr {
  const values = columns.map(({ expr }) => expr);
  const isWhole = values.length === 1 && values[0]?.type.fields !== undefined;
  const isRow = !isWhole && (returns.fields ? values.length === returns.fields.length : returns.oid === T.record.oid);
  const [result] = isRow ? [rowOf(values)] : values;
  const members = isRow ? (returns.fields ?? []) : [];
  const fits = members.every(({ type }, index) => canCoerce(values[index]?.type ?? type, type, 'assignment'));
  if (!result || (values.length > 1 && !isRow) || !fits || !canCoerce(result.type, returns, 'assignment'))
    throw returnTypeMismatch(returns);
  if (returns.oid === T.record.oid && !returns.fields) return result;
  return (returnsSet ? fit : coerce)(scope, result, returns, 'assignment');
}

export function inlinedQuery(outer: Scope, routine: UserFunction, args: readonly Expr[]): Expr {
  const [statement, second] = parsePostgres(routine.body);
  const node = nodeAs(statement?.stmt, 'SelectStmt');
  const writes = nodesOf(node?.withClause?.ctes, 'CommonTableExpr').some(
    ({ ctequery }) => !nodeAs(ctequery, 'SelectStmt'),
  );
  if (!node || second || writes || routine.returns.oid === T.void.oid) throw new CannotInline();
  const columns = args.map((expr, index) => ({ name: routine.parameters[index]?.name ?? '', expr }));
  const scope = { ...detachedScope(outer, 'SELECT', namesOfRanges({ name: routine.name, columns })), args };
  const query = select(node, scope);
  const first = query.columns[0]?.expr;
  const isExpression = first && query.render(query.columns.map(({ expr }) => expr)).equals(SQL`SELECT ${first} AS c1`);
  const result = resultOf(outer, routine, query);
  if (!routine.returnsSet && isExpression && !result.sql.calls.has('unnest')) return result;
  const rows = forEachCall(query, query.render([result]), outer);
  if (routine.returnsSet) return new Expr(SQL`ARRAY(${rows.render([result])})`, result.type);
  const firstOf = (value: Expr): Sql => SQL`(SELECT c1 FROM (${rows.render([value])}) LIMIT 1)`;
  const { exact } = result.facts;
  // The digits would be those of another call.
  if (exact && rows !== query) throw new CannotInline();
  return new Expr(firstOf(result), result.type, { exact: exact && firstOf(new Expr(exact, T.text)) });
}
