import type { AlterFunctionStmt, CreateFunctionStmt, Node } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { PgError, unsupported } from '../pg/error.js';
import { objectsIn } from '../schema/definition-tree.js';
import type { StoredExpression, UserFunction } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { allParameters, isOutput, isPolymorphic, TRIGGER } from '../schema/routines.js';
import { constant } from '../translate/expr.js';
import { constantText, itemsOf, namesOf, nodeAs, optionsOf, qualifiedName } from '../translate/parse/nodes.js';
import { reportShadow } from '../translate/procedural/extra-checks.js';
import { parseProgram } from '../translate/procedural/parse.js';
import { checkSyntax } from '../translate/procedural/reader.js';
import { validate } from '../translate/procedural/validate.js';
import { CannotInline } from '../translate/procedural/values.js';
import { inlined } from '../translate/user-routines/inline.js';
import { T } from '../types/builtin.js';
import { declaredOid } from '../types/user-types.js';
import type { Definition } from './definition.js';
import { domainTrees } from './domain-expressions.js';
import { findObject } from './objects.js';
import { AffectedViews, isSame, viewsOn } from './renew-views.js';
import { reshape } from './reshape.js';
import { callsUserFunction } from './resolved/resolve.js';
import { attempt } from './resolved/trees.js';
import { renewDomains } from './retype.js';
import { withOptions } from './routine-options.js';
import { invalidDefinition, signatureOf } from './routine-signature.js';
import { rowScope } from './source.js';
import { expressionTrees, retranslated, tablesWith, withExpressions } from './stored.js';

function bodyOf(text: Node | undefined, standard: Node | undefined): string {
  if (!standard) return constantText(itemsOf(text)[0]) ?? '';
  const returned = nodeAs(standard, 'ReturnStmt')?.returnval;
  return returned
    ? `SELECT ${deparseSync(returned)}`
    : itemsOf(itemsOf(standard)[0])
        .map((statement) => deparseSync(statement))
        .join('; ');
}

type Identity = Pick<UserFunction, 'namespace' | 'name' | 'parameters'>;

export function sameFunction(ddl: Definition, wanted: Identity): UserFunction | undefined {
  const types = ({ parameters }: Identity): string => parameters.map(({ type }) => declaredOid(type)).join();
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
  renewDomains(ddl, (domain) => domainTrees(domain).some((tree) => objectsIn(tree).includes(replacement.oid)));
}

function checkPlpgsql(ddl: Definition, routine: UserFunction): void {
  const { name, body, returns, returnsSet, isProcedure } = routine;
  const parameters = allParameters(routine);
  const names = parameters.flatMap((parameter, index) => [parameter.name ?? '', `$${index + 1}`]);
  const kind = returnsSet ? 'set' : returns.oid === T.void.oid ? 'void' : 'value';
  validate(parseProgram(body), {
    name,
    variables: [...names, '$0', ...(returns.oid === TRIGGER.oid ? ['new', 'old'] : [])],
    returns: isProcedure ? 'procedure' : kind,
    hasOutputs: parameters.some(isOutput),
    onShadow: (shadowed) => ddl.perform(async ({ session }) => reportShadow(session, shadowed)),
  });
}

/** The names in a body that will be interpreted are looked up when it runs. */
function checkSql(ddl: Definition, routine: UserFunction): void {
  checkSyntax(routine.body);
  if (routine.isProcedure || routine.parameters.some(({ type }) => isPolymorphic(type))) return;
  try {
    inlined(
      rowScope(ddl.analyzer, 'SELECT'),
      routine,
      routine.parameters.map(({ type }) => constant(type, null)),
    );
  } catch (error) {
    if (!(error instanceof CannotInline)) throw error;
  }
}

function checkReplacement(old: UserFunction, routine: UserFunction): void {
  const shape = ({ returns, returnsSet }: UserFunction): string =>
    JSON.stringify([
      returns.oid,
      returnsSet,
      returns.oid === T.record.oid && returns.fields?.map(({ name, type }) => [name, type.oid]),
    ]);
  if (old.isProcedure !== routine.isProcedure) throw new PgError('wrong_object_type', 'cannot change routine kind');
  // Format 1 has a record, and no outputs, for RETURNS TABLE and for a table's row type.
  const isOldForm = old.returns.oid === T.record.oid && old.returns.fields && !allParameters(old).some(isOutput);
  if (!isOldForm && shape(old) !== shape(routine))
    throw invalidDefinition('cannot change return type of existing function');
  const renamed = old.parameters.find(({ name }, index) => name && name !== routine.parameters[index]?.name);
  if (renamed) throw invalidDefinition(`cannot change name of input parameter "${renamed.name}"`);
  if (old.parameters.some((parameter, index) => parameter.default && !routine.parameters[index]?.default))
    throw invalidDefinition('cannot remove parameter defaults from existing function');
}

export function defineFunction(node: CreateFunctionStmt, ddl: Definition): void {
  const { analyzer } = ddl;
  const options = optionsOf(node.options);
  const language = constantText(options.get('language')?.arg)?.toLowerCase() ?? (node.sql_body && 'sql');
  if (language === undefined) throw invalidDefinition('no language specified');
  if (language !== 'sql' && language !== 'plpgsql')
    throw unsupported(`the language ${language}`, 'Write it in SQL or PL/pgSQL.');
  if (options.has('as') === (node.sql_body !== undefined))
    throw invalidDefinition(node.sql_body ? 'duplicate function body specified' : 'no function body specified');
  const qualified = qualifiedName(namesOf(node.funcname));
  const namespace = ddl.namespaceFor(qualified);
  const signature = signatureOf(analyzer, node);
  if (signature.returns.oid === TRIGGER.oid && (language === 'sql' || signature.parameters.length > 0))
    throw invalidDefinition(
      language === 'sql'
        ? 'SQL functions cannot return type trigger'
        : 'trigger functions cannot have declared arguments',
    );
  if (node.sql_body && signature.parameters.some(({ type }) => isPolymorphic(type)))
    throw invalidDefinition('SQL function with unquoted function body cannot have polymorphic arguments');
  const old = sameFunction(ddl, { namespace, name: qualified.name, ...signature });
  if (old && !node.replace)
    throw new PgError('duplicate_function', `function "${old.name}" already exists with same argument types`);
  const plain: UserFunction = {
    kind: 'function',
    oid: old?.oid ?? ddl.newOid(namespace),
    ...placed(namespace, qualified.name),
    ...signature,
    language: language === 'sql' ? undefined : language,
    isProcedure: node.is_procedure || undefined,
    strict: false,
    volatility: 'volatile',
    body: bodyOf(options.get('as')?.arg, node.sql_body),
    comment: old?.comment,
  };
  const routine = withOptions(analyzer.session, plain, node.options);
  if (old) checkReplacement(old, routine);
  else ddl.put(routine);
  // A dump creates functions before the tables that they read.
  if (analyzer.session.setting('check_function_bodies') !== 'off') {
    if (language === 'sql') checkSql(ddl, routine);
    else checkPlpgsql(ddl, routine);
  }
  if (old) replaceFunction(ddl, routine);
}

export function alterFunction({ objtype, func, actions }: AlterFunctionStmt, ddl: Definition): void {
  const routine = findObject(ddl, objtype, func && { ObjectWithArgs: func });
  if (routine?.kind === 'function') replaceFunction(ddl, withOptions(ddl.analyzer.session, routine, actions));
}
