/** The user's SQL functions, whose bodies are translated into each statement that calls them. */

import { PgError, unsupported } from '../../pg/error.js';
import type { QualifiedName, UserFunction } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { canCoerce } from '../coercion/casts.js';
import { coerce, fit, rowOf, typeName } from '../coercion/coerce.js';
import { derived, Expr, sharingIfLong } from '../expr.js';
import { nodeAs } from '../parse/nodes.js';
import { parsePostgres } from '../parse/parser.js';
import { select } from '../query/select.js';
import type { Overload } from '../routines/registry.js';
import { detachedScope, namesOfRanges, type Query, type Scope } from '../scope.js';

type Definition = Pick<UserFunction, 'name' | 'parameters' | 'returns' | 'returnsSet' | 'strict' | 'body'>;

function bodyOf(outer: Scope, definition: Definition, args: readonly Expr[]): Query & { isExpression: boolean } {
  const [statement, second] = parsePostgres(definition.body);
  const node = nodeAs(statement?.stmt, 'SelectStmt');
  if (!node || second) throw unsupported('a SQL function whose body is not one query');
  const columns = args.map((expr, index) => ({ name: definition.parameters[index]?.name ?? '', expr }));
  const scope = { ...detachedScope(outer, 'SELECT', namesOfRanges({ name: definition.name, columns })), args };
  const query = select(node, scope);
  const first = query.columns[0]?.expr;
  return {
    ...query,
    isExpression:
      first !== undefined && query.render(query.columns.map(({ expr }) => expr)).equals(SQL`SELECT ${first} AS c1`),
  };
}

function resultOf(scope: Scope, { returns, returnsSet }: Definition, { columns }: Query): Expr {
  const values = columns.map(({ expr }) => expr);
  const [result] = returns.fields && values.length === returns.fields.length ? [rowOf(values)] : values;
  if (!result || (values.length > 1 && !returns.fields) || !canCoerce(result.type, returns, 'assignment')) {
    throw new PgError(
      'invalid_function_definition',
      `return type mismatch in function declared to return ${typeName(returns)}`,
    );
  }
  return (returnsSet ? fit : coerce)(scope, result, returns, 'assignment');
}

export function inlined(scope: Scope, definition: Definition, args: readonly Expr[]): Expr {
  return scope.analyzer.elsewhere(() => {
    let type = definition.returns;
    const body = (...values: Expr[]): Sql => {
      const query = bodyOf(scope, definition, values);
      const result = resultOf(scope, definition, query);
      type = result.type;
      const rows = query.render([result]);
      const value = definition.returnsSet
        ? SQL`ARRAY(${rows})`
        : query.isExpression && !result.sql.calls.has('unnest')
          ? result.sql
          : SQL`(SELECT c1 FROM (${rows}) LIMIT 1)`;
      return definition.strict && values.length > 0
        ? SQL`CASE WHEN ${SQL.join(values, ' IS NOT NULL AND ')} IS NOT NULL THEN ${value} END`
        : value;
    };
    const sql = sharingIfLong(args, body);
    return derived(sql, type, args, { volatile: scope.analyzer.volatility !== 'none' });
  });
}

export function userOverloads(scope: Scope, name: QualifiedName): Overload[] {
  const { schema, searchPath } = scope.analyzer.session;
  return schema.findFunctions(name, searchPath).map((definition) => ({
    kind: definition.returnsSet ? 'set' : 'scalar',
    signature: `${definition.name}()`,
    parameters: definition.parameters,
    returns: definition.returns,
    emit(call, ...args) {
      call.uses(definition.oid);
      return inlined(
        scope,
        definition,
        args.map((arg) => new Expr(arg.sql, arg.type, { ...arg.facts, parameter: undefined })),
      );
    },
  }));
}
