import type { CreateFunctionStmt, FunctionParameter, Node } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { PgError, unsupported } from '../../pg/error.js';
import type { UserFunction } from '../../schema/model.js';
import { placed } from '../../schema/names.js';
import type { SqlType } from '../../types/sql-type.js';
import { recordOf } from '../../types/storage.js';
import { baseOf } from '../coercion/coerce.js';
import { resolveType } from '../coercion/type-names.js';
import { constant } from '../expr.js';
import { inlined } from '../expressions/user-functions.js';
import { constantText, itemsOf, namesOf, nodeAs, nodesOf, optionsOf, qualifiedName, required } from '../parse/nodes.js';
import type { Definition } from './definition.js';
import { viewsOn } from './dependents.js';
import { rowScope } from './source.js';

const OUTPUTS = ['FUNC_PARAM_OUT', 'FUNC_PARAM_TABLE'];

function bodyOf(text: Node | undefined, standard: Node | undefined): string {
  if (!standard) return constantText(itemsOf(text)[0]) ?? '';
  const returned = nodeAs(standard, 'ReturnStmt')?.returnval;
  return returned
    ? `SELECT ${deparseSync(returned)}`
    : itemsOf(itemsOf(standard)[0])
        .map((statement) => deparseSync(statement))
        .join('; ');
}

function resultType(
  ddl: Definition,
  { returnType }: CreateFunctionStmt,
  outputs: readonly { name: string; type: SqlType }[],
): SqlType {
  const table = ddl.schema.findRelation(qualifiedName(namesOf(returnType?.names)), ddl.searchPath);
  if (table || outputs.length > 0)
    return recordOf((table?.columns ?? outputs).map(({ name, type }) => ({ name, type })));
  if (!returnType) throw new PgError('invalid_function_definition', 'function result type must be specified');
  return baseOf(resolveType(ddl.analyzer, returnType));
}

export function defineFunction(node: CreateFunctionStmt, ddl: Definition): void {
  const options = optionsOf(node.options);
  const option = (name: string): string | undefined => constantText(options.get(name)?.arg);
  const language = option('language')?.toLowerCase() ?? 'sql';
  if (node.is_procedure || language !== 'sql')
    throw unsupported(
      node.is_procedure ? 'a procedure' : `the language ${language}`,
      'Write a function in LANGUAGE sql, or a DuckDB macro.',
    );
  const qualified = qualifiedName(namesOf(node.funcname));
  const namespace = ddl.namespaceFor(qualified);
  const all = nodesOf(node.parameters, 'FunctionParameter');
  if (all.some(({ mode }) => mode === 'FUNC_PARAM_VARIADIC' || mode === 'FUNC_PARAM_INOUT'))
    throw unsupported('a VARIADIC or INOUT parameter');
  const typeOf = ({ argType }: FunctionParameter): SqlType => baseOf(resolveType(ddl.analyzer, required(argType)));
  const isOutput = ({ mode = 'FUNC_PARAM_IN' }: FunctionParameter): boolean => OUTPUTS.includes(mode);
  const parameters = all
    .filter((one) => !isOutput(one))
    .map((one) => ({ name: one.name, type: typeOf(one), default: one.defexpr && deparseSync(one.defexpr) }));
  const oids = (of: Pick<UserFunction, 'parameters'>): string => of.parameters.map(({ type }) => type.oid).join();
  const old = ddl.schema.functions.find(
    (other) =>
      other.namespace.oid === namespace.oid && other.name === qualified.name && oids(other) === oids({ parameters }),
  );
  if (old && !node.replace)
    throw new PgError('duplicate_function', `function "${old.name}" already exists with same argument types`);
  if (old && viewsOn(ddl, old.oid).length > 0)
    throw unsupported('replacing a function that a view uses', 'Drop the view first: it holds a copy of the function.');
  const volatility = option('volatility');
  const definition: UserFunction = {
    kind: 'function',
    oid: old?.oid ?? ddl.newOid(namespace),
    ...placed(namespace, qualified.name),
    parameters,
    returns: resultType(
      ddl,
      node,
      all.filter(isOutput).map((one) => ({ name: one.name ?? '', type: typeOf(one) })),
    ),
    returnsSet: node.returnType?.setof ?? false,
    strict: option('strict') === 'true',
    volatility: volatility === 'immutable' || volatility === 'stable' ? volatility : 'volatile',
    body: bodyOf(options.get('as')?.arg, node.sql_body),
  };
  // A dump creates functions before the tables that they read.
  if (ddl.analyzer.session.setting('check_function_bodies') !== 'off')
    inlined(
      rowScope(ddl.analyzer, 'SELECT'),
      definition,
      parameters.map(({ type }) => constant(type, null)),
    );
  ddl.put(definition);
}
