/** Finding the object that DROP, COMMENT or ALTER names. */

import type { Node, ObjectType } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { QualifiedName, SchemaObject } from '../schema/model.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { displayName, itemsOf, namesOf, nodeAs, nodesOf, qualifiedName } from '../translate/parse/nodes.js';
import type { Definition } from './definition.js';

const KINDS: Readonly<Partial<Record<ObjectType, SchemaObject['kind']>>> = {
  OBJECT_TABLE: 'table',
  OBJECT_VIEW: 'view',
  OBJECT_MATVIEW: 'materialized view',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_TYPE: 'type',
  OBJECT_FUNCTION: 'function',
  OBJECT_ROUTINE: 'function',
  OBJECT_SCHEMA: 'schema',
};

export const objectWord = (type: ObjectType | undefined): string =>
  type === 'OBJECT_MATVIEW' ? 'MATERIALIZED VIEW' : String(type).replace('OBJECT_', '').replaceAll('_', ' ');

export function nameOf(node: Node | undefined): QualifiedName {
  const parts =
    nodeAs(node, 'TypeName')?.names ??
    nodeAs(node, 'ObjectWithArgs')?.objname ??
    (node && nodeAs(node, 'String') ? [node] : itemsOf(node));
  return qualifiedName(namesOf(parts));
}

function findFunction(ddl: Definition, name: QualifiedName, node: Node | undefined): SchemaObject | undefined {
  const { objargs, args_unspecified: anyArguments } = nodeAs(node, 'ObjectWithArgs') ?? {};
  const wanted = nodesOf(objargs, 'TypeName')
    .map((type) => resolveType(ddl.analyzer, type).oid)
    .join();
  const [found, rival] = ddl.schema
    .findFunctions(name, ddl.searchPath)
    .filter(({ parameters }) => anyArguments || parameters.map(({ type }) => type.oid).join() === wanted);
  if (rival && anyArguments) throw new PgError('ambiguous_function', `function name "${name.name}" is not unique`);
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
  const { schema, searchPath } = ddl;
  const kind = type && KINDS[type];
  const name = nameOf(node);
  if (!kind) {
    const missing = new PgError('undefined_object', `${objectWord(type).toLowerCase()} "${name.name}" does not exist`);
    if (missingOk) return ddl.skipOrFail(true, missing);
    throw unsupported(`an object of the kind ${objectWord(type)}`);
  }
  const missing = (condition: PgError['condition']): undefined =>
    ddl.skipOrFail(missingOk, new PgError(condition, `${kind} "${displayName(name)}" does not exist`));
  if (kind === 'schema')
    return schema.findNamespace({ catalog: name.schema, schema: name.name }) ?? missing('invalid_schema_name');
  if (name.schema !== undefined && !schema.findNamespace(name))
    return ddl.skipOrFail(missingOk, new PgError('invalid_schema_name', `schema "${name.schema}" does not exist`));
  if (kind === 'type') return schema.findType(name, searchPath) ?? missing('undefined_object');
  if (kind === 'function') return findFunction(ddl, name, node) ?? missing('undefined_function');
  const found = schema.findRelation(name, searchPath) ?? schema.findSequence(name, searchPath);
  if (found && found.kind !== kind && !(anyRelation && kind === 'table'))
    throw new PgError('wrong_object_type', `"${name.name}" is not a ${kind}`);
  return found ?? missing('undefined_table');
}

export function nodeOfName({ catalog, schema, name }: QualifiedName): Node {
  return {
    List: { items: [catalog, schema, name].flatMap((sval) => (sval === undefined ? [] : { String: { sval } })) },
  };
}
