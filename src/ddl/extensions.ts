import type { CreateExtensionStmt, DropStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { EXTENSIONS, namespaceOfExtension } from '../schema/extensions.js';
import { placed } from '../schema/names.js';
import { constantText, namesOf, optionsOf } from '../translate/parse/nodes.js';
import { builtinNamed } from '../types/builtin.js';
import type { Definition } from './definition.js';
import { dropObject } from './dependents.js';
import { claimTypeName } from './enums.js';

export function defineExtension(
  { extname: name = '', if_not_exists, options }: CreateExtensionStmt,
  ddl: Definition,
): void {
  if (name === 'plpgsql' || namespaceOfExtension(ddl.schema, name)) {
    ddl.skipOrFail(if_not_exists, new PgError('duplicate_object', `extension "${name}" already exists`));
    return;
  }
  if (!EXTENSIONS.some((extension) => extension.name === name))
    throw new PgError('feature_not_supported', `extension "${name}" is not available`, {
      hint: "DuckDB's extensions are named in the server's configuration.",
    });
  const wanted = constantText(optionsOf(options).get('schema')?.arg);
  // Nothing can be recorded in `pg_catalog`.
  const place = ddl.namespaceFor({ schema: wanted === 'pg_catalog' ? 'public' : wanted, name });
  const namespace = ddl.put({ ...place, extensions: [...(place.extensions ?? []), name] });
  const type = builtinNamed(name);
  if (!type) return;
  claimTypeName(ddl, namespace, name);
  ddl.put({ kind: 'type', oid: type.oid, ...placed(namespace, name), type });
}

export function dropExtensions({ objects, behavior, missing_ok }: DropStmt, ddl: Definition): void {
  for (const name of namesOf(objects)) {
    const namespace =
      namespaceOfExtension(ddl.schema, name) ??
      ddl.skipOrFail(missing_ok, new PgError('undefined_object', `extension "${name}" does not exist`));
    if (!namespace) continue;
    const type = ddl.schema.objectWithOid(builtinNamed(name)?.oid ?? 0);
    if (type) dropObject(ddl, type, behavior === 'DROP_CASCADE');
    ddl.put({ ...namespace, extensions: namespace.extensions?.filter((other) => other !== name) });
  }
}
