/** The kinds of object that DROP, COMMENT and ALTER can name, and how each is found. */

import type { Node, ObjectType } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import type { QualifiedName, RoutineParameter, SchemaObject } from '../schema/model.js';
import { callParameters } from '../schema/routines.js';
import { displayName, itemsOf, namesOf, nodeAs, nodesOf, qualifiedName } from '../translate/parse/nodes.js';
import { declaredOid } from '../types/user-types.js';
import type { Definition } from './definition.js';
import { signatureType } from './routine-signature.js';

interface ObjectKind {
  readonly kind: SchemaObject['kind'];
  /** It may give an object of another kind that has the name. */
  find(ddl: Definition, name: QualifiedName, node: Node | undefined): SchemaObject | undefined;
  /** The SQLSTATE where there is none. */
  readonly missing: Condition;
  /** DuckDB's dialect can make one that is known to DuckDB alone, such as a macro. */
  readonly mayBeNative?: boolean;
}

const findRelation: ObjectKind['find'] = ({ schema, searchPath }, name) =>
  schema.findRelation(name, searchPath) ?? schema.findSequence(name, searchPath);
const findType: ObjectKind['find'] = ({ schema, searchPath }, name) => schema.findType(name, searchPath);
const findSchema: ObjectKind['find'] = ({ schema }, name) =>
  schema.findNamespace({ catalog: name.schema, schema: name.name });

/** Columns, constraints and indexes are parts of their table, and so are not here. */
const OBJECT_KINDS: Readonly<Partial<Record<ObjectType, ObjectKind>>> = {
  OBJECT_TABLE: { kind: 'table', find: findRelation, missing: 'undefined_table' },
  OBJECT_VIEW: { kind: 'view', find: findRelation, missing: 'undefined_table' },
  OBJECT_MATVIEW: { kind: 'materialized view', find: findRelation, missing: 'undefined_table' },
  OBJECT_SEQUENCE: { kind: 'sequence', find: findRelation, missing: 'undefined_table', mayBeNative: true },
  OBJECT_TYPE: { kind: 'type', find: findType, missing: 'undefined_object', mayBeNative: true },
  OBJECT_DOMAIN: { kind: 'type', find: findDomain, missing: 'undefined_object' },
  OBJECT_FUNCTION: { kind: 'function', find: findFunction, missing: 'undefined_function', mayBeNative: true },
  OBJECT_PROCEDURE: { kind: 'function', find: findFunction, missing: 'undefined_function' },
  OBJECT_ROUTINE: { kind: 'function', find: findFunction, missing: 'undefined_function' },
  OBJECT_SCHEMA: { kind: 'schema', find: findSchema, missing: 'invalid_schema_name' },
};

export const objectKind = (type: ObjectType | undefined): ObjectKind | undefined => type && OBJECT_KINDS[type];

const ABBREVIATED_KINDS: Readonly<Partial<Record<ObjectType, string>>> = {
  OBJECT_MATVIEW: 'MATERIALIZED VIEW',
  OBJECT_FDW: 'FOREIGN DATA WRAPPER',
  OBJECT_FOREIGN_SERVER: 'SERVER',
  OBJECT_OPCLASS: 'OPERATOR CLASS',
  OBJECT_OPFAMILY: 'OPERATOR FAMILY',
  OBJECT_TSCONFIGURATION: 'TEXT SEARCH CONFIGURATION',
  OBJECT_TSDICTIONARY: 'TEXT SEARCH DICTIONARY',
  OBJECT_TSPARSER: 'TEXT SEARCH PARSER',
  OBJECT_TSTEMPLATE: 'TEXT SEARCH TEMPLATE',
};

export const objectWord = (type: ObjectType | undefined): string =>
  (type && ABBREVIATED_KINDS[type]) ?? String(type).replace('OBJECT_', '').replaceAll('_', ' ');

export function nameOf(node: Node | undefined): QualifiedName {
  const parts =
    nodeAs(node, 'TypeName')?.names ??
    nodeAs(node, 'ObjectWithArgs')?.objname ??
    (node && nodeAs(node, 'String') ? [node] : itemsOf(node));
  return qualifiedName(namesOf(parts));
}

function findDomain({ schema, searchPath }: Definition, name: QualifiedName): SchemaObject | undefined {
  const found = schema.findType(name, searchPath);
  if (found && !found.type.domain) throw new PgError('wrong_object_type', `"${name.name}" is not a domain`);
  return found;
}

function findFunction(ddl: Definition, name: QualifiedName, node: Node | undefined): SchemaObject | undefined {
  const { objargs, objfuncargs, args_unspecified: anyArguments } = nodeAs(node, 'ObjectWithArgs') ?? {};
  const wanted = nodesOf(objargs, 'TypeName')
    .map((type) => declaredOid(signatureType(ddl.analyzer, type)))
    .join();
  const isWanted = (parameters: readonly RoutineParameter[]): boolean =>
    parameters.map(({ type }) => declaredOid(type)).join() === wanted;
  // With no modes written, a procedure's list may count its outputs too.
  const modes = nodesOf(objfuncargs, 'FunctionParameter').map(({ mode }) => mode);
  const mayListOutputs = modes.every((mode) => mode === 'FUNC_PARAM_DEFAULT');
  const [found, rival] = ddl.schema
    .findFunctions(name, ddl.searchPath)
    .filter(
      (routine) =>
        anyArguments || isWanted(routine.parameters) || (mayListOutputs && isWanted(callParameters(routine))),
    );
  if (rival && (anyArguments || rival.namespace.oid === found?.namespace.oid))
    throw new PgError('ambiguous_function', `function name "${name.name}" is not unique`);
  return found;
}

/** With `anyRelation`, TABLE stands for views and sequences too, as it does in ALTER. */
export function findObject(
  ddl: Definition,
  type: ObjectType | undefined,
  node: Node | undefined,
  missingOk?: boolean,
  anyRelation = false,
): SchemaObject | undefined {
  const row = objectKind(type);
  const name = nameOf(node);
  const missing = (condition: Condition, what: string): undefined =>
    ddl.skipOrFail(missingOk, new PgError(condition, `${what} does not exist`));
  if (!row) {
    if (missingOk) return missing('undefined_object', `${objectWord(type).toLowerCase()} "${name.name}"`);
    throw unsupported(`an object of the kind ${objectWord(type)}`);
  }
  const { kind } = row;
  if (kind !== 'schema' && name.schema !== undefined && !ddl.schema.findNamespace(name))
    return missing('invalid_schema_name', `schema "${name.schema}"`);
  const found = row.find(ddl, name, node);
  if (found && found.kind !== kind && !(anyRelation && kind === 'table'))
    throw new PgError('wrong_object_type', `"${name.name}" is not a ${kind}`);
  if (
    found?.kind === 'function' &&
    type !== 'OBJECT_ROUTINE' &&
    (found.isProcedure ?? false) !== (type === 'OBJECT_PROCEDURE')
  )
    throw new PgError('wrong_object_type', `${name.name} is not a ${objectWord(type).toLowerCase()}`);
  return found ?? missing(row.missing, `${kind} "${displayName(name)}"`);
}

export function nodeOfName({ catalog, schema, name }: QualifiedName): Node {
  return {
    List: { items: [catalog, schema, name].flatMap((sval) => (sval === undefined ? [] : { String: { sval } })) },
  };
}
