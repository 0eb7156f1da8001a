import type { CreateFunctionStmt, FunctionParameter, Node } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { PgError, unsupported } from '../pg/error.js';
import { objectsIn } from '../schema/definition-tree.js';
import type { StoredExpression, UserFunction } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { baseOf } from '../translate/coercion/coerce.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { constant } from '../translate/expr.js';
import { inlined } from '../translate/expressions/user-functions.js';
import {
  constantText,
  itemsOf,
  namesOf,
  nodeAs,
  nodesOf,
  optionsOf,
  qualifiedName,
  required,
} from '../translate/parse/nodes.js';
import type { SqlType } from '../types/sql-type.js';
import { recordOf } from '../types/storage.js';
import type { Definition } from './definition.js';
import { AffectedViews, isSame, viewsOn } from './renew-views.js';
import { reshape } from './reshape.js';
import { callsUserFunction } from './resolved/resolve.js';
import { attempt } from './resolved/trees.js';
import { rowScope } from './source.js';
import { expressionTrees, retranslated, tablesWith, withExpressions } from './stored.js';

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
  const [only, second] = outputs;
  if (only && !second && !returnType?.setof) return only.type;
  if (table || outputs.length > 0)
    return recordOf((table?.columns ?? outputs).map(({ name, type }) => ({ name, type })));
  if (!returnType) throw new PgError('invalid_function_definition', 'function result type must be specified');
  return baseOf(resolveType(ddl.analyzer, returnType));
}

type Identity = Pick<UserFunction, 'namespace' | 'name' | 'parameters'>;

export function sameFunction(ddl: Definition, wanted: Identity): UserFunction | undefined {
  const types = ({ parameters }: Identity): string => parameters.map(({ type }) => type.oid).join();
  const namesakes = ddl.schema.holdersOf(wanted.namespace, wanted.name).filter((holder) => holder.kind === 'function');
  return namesakes.find((other) => types(other) === types(wanted));
}

/** Stored SQL holds a copy of each function that it calls, directly or through another. */
function replaceFunction(ddl: Definition, replacement: UserFunction): void {
  const trees = expressionTrees(ddl, (tree) => callsUserFunction(ddl.schema, tree));
  const views = new AffectedViews(ddl, viewsOn(ddl, replacement.oid));
  ddl.put(replacement);
  for (const table of tablesWith(ddl, trees)) {
    const after = withExpressions(table, (held) => {
      const tree = trees.get(held.stored);
      if (!tree) return held.stored;
      const translate = (): StoredExpression => retranslated(ddl, table, held, tree);
      // What calls only other functions may be waiting for one of those to be mended.
      return objectsIn(tree).includes(replacement.oid) ? translate() : (attempt(translate) ?? held.stored);
    });
    if (!isSame(table, after)) reshape(ddl, table, after);
  }
  views.renew();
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
  const old = sameFunction(ddl, { namespace, name: qualified.name, parameters });
  if (old && !node.replace)
    throw new PgError('duplicate_function', `function "${old.name}" already exists with same argument types`);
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
  if (old && old.returns.oid !== definition.returns.oid)
    throw new PgError('invalid_function_definition', 'cannot change return type of existing function');
  // A dump creates functions before the tables that they read.
  if (ddl.analyzer.session.setting('check_function_bodies') !== 'off')
    inlined(
      rowScope(ddl.analyzer, 'SELECT'),
      definition,
      parameters.map(({ type }) => constant(type, null)),
    );
  if (old) replaceFunction(ddl, { ...definition, comment: old.comment });
  else ddl.put(definition);
}
