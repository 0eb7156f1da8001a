import type { CreateTableAsStmt, DeallocateStmt, ExecuteStmt, Node, PrepareStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { authorize } from '../../planner/access/authorize.js';
import { SQL } from '../../sql/fragment.js';
import { canCoerce } from '../../translate/coercion/casts.js';
import { baseOf, coerce, typeName } from '../../translate/coercion/coerce.js';
import { resolveType } from '../../translate/coercion/type-names.js';
import { expression } from '../../translate/expressions/expression.js';
import { nodeAs, nodesOf, required } from '../../translate/parse/nodes.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { rootScope } from '../../translate/root-scope.js';
import type { SqlType, TypedValue } from '../../types/sql-type.js';
import { pinClock } from '../pinning.js';
import type { Session } from '../session.js';
import { type Command, innerStatement, type PreparedStatement, Statement } from '../statement.js';
import { action } from './action.js';

/** Computes the arguments of an EXECUTE, as values of the statement's parameter types. */
async function evaluate(
  session: Session,
  parsed: ParsedStatement,
  args: readonly Node[],
  types: readonly SqlType[],
): Promise<TypedValue[]> {
  if (types.length === 0) return [];
  const { shared, context } = session;
  await context.environment();
  const values = await shared.translator.analyze(parsed, context, (analyzer) => {
    authorize(analyzer);
    const scope = rootScope(analyzer, 'EXECUTE parameters');
    return types.map((type, at) => {
      const value = expression(required(args[at]), scope);
      if (canCoerce(value.type, type, 'assignment')) return coerce(scope, value, type, 'assignment');
      const mismatch = `of type ${typeName(value.type)} cannot be coerced to the expected type ${typeName(type)}`;
      throw new PgError('datatype_mismatch', `parameter $${at + 1} ${mismatch}`);
    });
  });
  const [row = []] = await context.connection.rows(pinClock(SQL`SELECT ${SQL.join(values)}`, context.transactionTime));
  return values.map(({ type }, at) => ({ type, value: row[at] ?? null }));
}

export function prepare(session: Session, node: PrepareStmt, parsed: ParsedStatement): Command {
  return action('PREPARE', async () => {
    const { shared, context } = session;
    await context.environment();
    const declared = await shared.translator.analyze(parsed, context, (analyzer) =>
      nodesOf(node.argtypes, 'TypeName').map((name) => baseOf(resolveType(analyzer, name))),
    );
    const prepared = await session.planner.prepareStatement(
      new Statement(innerStatement(parsed, 'as', node.query), declared),
    );
    session.statements.add(node.name ?? '', { ...prepared, fromSql: true });
  });
}

async function withArguments(
  session: Session,
  { name = '', params = [] }: ExecuteStmt,
  parsed: ParsedStatement,
): Promise<[PreparedStatement, TypedValue[]]> {
  const prepared = session.statements.get(name);
  const types = prepared.parameterTypes;
  if (types.length > 0 && params.length !== types.length) {
    throw new PgError('syntax_error', `wrong number of parameters for prepared statement "${name}"`, {
      detail: `Expected ${types.length} parameters but got ${params.length}.`,
    });
  }
  if (nodeAs(prepared.statement.parsed?.node, 'ExecuteStmt')) throw unsupported('EXECUTE of another EXECUTE');
  return [prepared, await evaluate(session, parsed, params, types)];
}

export function executePrepared(session: Session, node: ExecuteStmt, parsed: ParsedStatement): Command {
  return {
    kind: 'command',
    columns: session.statements.named.get(node.name ?? '')?.columns,
    async run(_, last) {
      const [prepared, values] = await withArguments(session, node, parsed);
      return session.run(await session.planner.bindPrepared(prepared, values), last);
    },
  };
}

/** Gives nothing unless it is CREATE TABLE AS EXECUTE. */
export function createTableAsPrepared(
  session: Session,
  node: CreateTableAsStmt,
  parsed: ParsedStatement,
): Command | undefined {
  const execute = nodeAs(node.query, 'ExecuteStmt');
  if (!execute) return undefined;
  return {
    kind: 'command',
    async run(_, last) {
      const [{ statement, parameterTypes }, values] = await withArguments(session, execute, parsed);
      const query = statement.parsed?.node;
      if (!statement.parsed || !nodeAs(query, 'SelectStmt'))
        throw new PgError('wrong_object_type', "prepared statement is not a SELECT in PostgreSQL's dialect");
      const whole = { ...parsed, source: statement.source, node: { CreateTableAsStmt: { ...node, query } } };
      const result = await session.run(await session.planner.bind(new Statement(whole, parameterTypes), values), last);
      // PostgreSQL runs a prepared query even for no data, and counts its rows, unless the table was there.
      return node.into?.skipData && !node.if_not_exists ? { command: 'SELECT', rowCount: 0 } : result;
    },
  };
}

export function deallocate({ statements }: Session, { name }: DeallocateStmt): Command {
  if (name === undefined) return action('DEALLOCATE ALL', () => statements.closeNamed());
  return action('DEALLOCATE', () => {
    statements.get(name);
    statements.close(name);
  });
}
