import type { DropStmt, Node, ObjectType } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { SchemaObject } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { NativeSyntax } from '../translate/analyzer.js';
import { nativeName } from '../translate/expressions/calls.js';
import { traitsOf } from '../types/builtin.js';
import { dropAbsent } from './absent-objects.js';
import type { Definition } from './definition.js';
import { dropDependents, dropObject, keysNeeding, removeIndex } from './dependents.js';
import { dropExtensions } from './extensions.js';
import { findObject, nameOf, objectKind, objectWord } from './objects.js';
import { changeListedTrigger } from './triggers.js';

function dropIndex(ddl: Definition, node: Node, missingOk: boolean | undefined, cascade: boolean): void {
  const name = nameOf(node);
  if (ddl.schema.findRelation(name, ddl.searchPath))
    throw new PgError('wrong_object_type', `"${name.name}" is not an index`);
  const found =
    ddl.index(name) ??
    ddl.skipOrFail(missingOk, new PgError('undefined_object', `index "${name.name}" does not exist`));
  if (!found) return;
  const { table, index } = found;
  if (index.inheritedFrom)
    throw new PgError(
      'dependent_objects_still_exist',
      `cannot drop index ${index.name} because the partitioned table's index requires it`,
    );
  if (index.constraint) {
    throw new PgError(
      'dependent_objects_still_exist',
      `cannot drop index ${index.name} because constraint ${index.name} on table ${table.name} requires it`,
    );
  }
  dropDependents(ddl, `index ${index.name}`, keysNeeding(ddl, table, index), cascade);
  removeIndex(ddl, ddl.current(table), index);
}

function refuseIfIdentity({ schema }: Definition, object: SchemaObject): void {
  const owner = object.kind === 'sequence' ? object.ownedBy : undefined;
  const table = owner && schema.relationWithOid(owner.table);
  if (!table?.columns.some(({ name, identity }) => identity && name === owner?.column)) return;
  throw new PgError(
    'dependent_objects_still_exist',
    `cannot drop sequence ${object.name} because column ${owner?.column} of table ${table.name} requires it`,
  );
}

/** Macros, and the types and sequences that DuckDB's dialect makes, are known to DuckDB alone. */
function isNative({ schema, searchPath, analyzer }: Definition, type: ObjectType | undefined, node: Node): boolean {
  if (!objectKind(type)?.mayBeNative) return false;
  const name = nameOf(node);
  if (
    schema.findFunctions(name, searchPath)[0] ??
    schema.findType(name, searchPath) ??
    schema.findSequence(name, searchPath)
  )
    return false;
  return !(analyzer.ask(SQL`DROP ${objectWord(type)} ${nativeName(name)}`) instanceof PgError);
}

export function drop({ objects = [], removeType, behavior, missing_ok: missingOk }: DropStmt, ddl: Definition): void {
  const cascade = behavior === 'DROP_CASCADE';
  if (removeType === 'OBJECT_EXTENSION') {
    dropExtensions({ objects, behavior, missing_ok: missingOk }, ddl);
    return;
  }
  if (removeType === 'OBJECT_TRIGGER') {
    changeListedTrigger(ddl, objects[0], () => undefined, missingOk);
    return;
  }
  if (removeType === 'OBJECT_INDEX') {
    for (const node of objects) dropIndex(ddl, node, missingOk, cascade);
    return;
  }
  if (!objectKind(removeType)) {
    for (const node of objects) dropAbsent(ddl, removeType, node, missingOk);
    return;
  }
  if (objects.length === 1 && objects.every((node) => isNative(ddl, removeType, node))) throw new NativeSyntax();
  const found = objects.flatMap((node) => findObject(ddl, removeType, node, missingOk) ?? []);
  const along = found.map(({ oid }) => oid);
  for (const object of found) {
    refuseIfIdentity(ddl, object);
    if (object.kind === 'type' && object.oid === object.type.oid && traitsOf(object.type).isExtension)
      throw new PgError(
        'dependent_objects_still_exist',
        `cannot drop type ${object.name} because extension ${object.name} requires it`,
      );
    dropObject(ddl, object, cascade, along);
  }
}
