import type { DropStmt, Node } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { Definition } from './definition.js';
import { dropObject } from './dependents.js';
import { findObject, nameOf } from './objects.js';
import { reshape } from './reshape.js';

function dropIndex(ddl: Definition, node: Node, missingOk: boolean | undefined): void {
  const name = nameOf(node);
  const found =
    ddl.index(name) ??
    ddl.skipOrFail(missingOk, new PgError('undefined_object', `index "${name.name}" does not exist`));
  if (!found) return;
  const { table, index } = found;
  if (index.constraint) {
    throw new PgError(
      'dependent_objects_still_exist',
      `cannot drop index ${index.name} because constraint ${index.name} on table ${table.name} requires it`,
    );
  }
  reshape(ddl, table, { ...table, indexes: table.indexes.filter((other) => other !== index) });
}

export function drop({ objects = [], removeType, behavior, missing_ok: missingOk }: DropStmt, ddl: Definition): void {
  if (removeType === 'OBJECT_INDEX') {
    for (const node of objects) dropIndex(ddl, node, missingOk);
    return;
  }
  const found = objects.flatMap((node) => findObject(ddl, removeType, node, missingOk) ?? []);
  for (const object of found)
    dropObject(
      ddl,
      object,
      behavior === 'DROP_CASCADE',
      found.map(({ oid }) => oid),
    );
}
