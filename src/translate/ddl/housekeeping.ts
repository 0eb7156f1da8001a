/** Schemas, and the statements that have little or nothing to do on DuckDB. */

import type { CreateExtensionStmt, CreateSchemaStmt, GrantStmt, LockStmt, VacuumStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { HIDDEN_SCHEMA, isInLake, namespaceSql, plainNamespace } from '../../schema/names.js';
import { nodesOf, relationName } from '../parse/nodes.js';
import type { Definition } from './definition.js';

/** What their commonly used functions do is built in. */
const BUILT_IN_EXTENSIONS = ['plpgsql', 'uuid-ossp', 'pgcrypto'];

export function defineSchema(
  { schemaname, authrole, schemaElts, if_not_exists }: CreateSchemaStmt,
  ddl: Definition,
): void {
  const name = schemaname ?? authrole?.rolename ?? ddl.analyzer.session.user;
  if (schemaElts) throw unsupported('CREATE SCHEMA with objects in it');
  if (name.startsWith('pg_') || name === HIDDEN_SCHEMA || name === 'main')
    throw new PgError('reserved_name', `unacceptable schema name "${name}"`);
  const { defaultCatalog, relations } = ddl.schema;
  const existing = ddl.schema.findNamespace({ catalog: defaultCatalog, schema: name });
  // Dropping `public` only empties it, so creating it again must succeed.
  if (name === 'public' && !relations.some(({ namespace }) => namespace.oid === existing?.oid)) return;
  if (existing) ddl.skipOrFail(if_not_exists, new PgError('duplicate_schema', `schema "${name}" already exists`));
  else ddl.run(`CREATE SCHEMA ${namespaceSql(ddl.put(plainNamespace(defaultCatalog, name, defaultCatalog)))}`);
}

export function defineExtension({ extname = '' }: CreateExtensionStmt): void {
  if (BUILT_IN_EXTENSIONS.includes(extname)) return;
  throw new PgError('feature_not_supported', `extension "${extname}" is not available`, {
    hint: "DuckDB's extensions are named in the server's configuration.",
  });
}

export function grant({ is_grant }: GrantStmt, ddl: Definition): void {
  if (!is_grant)
    ddl.warn(
      'privileges are not kept, so REVOKE has no effect',
      'A user is limited by read_only in the configuration.',
    );
}

export function vacuum({ rels }: VacuumStmt, ddl: Definition): void {
  for (const { relation } of nodesOf(rels, 'VacuumRelation')) ddl.relation(relation);
}

/** PostgreSQL's number for SHARE, the weakest mode that keeps writers out. */
const SHARE_MODE = 5;

/** Readers never wait in DuckDB, so a lock keeps out only the commits of other writers. */
export function lock({ relations, mode = 0 }: LockStmt, ddl: Definition): void {
  const { analyzer } = ddl;
  for (const name of nodesOf(relations, 'RangeVar')) {
    const table = analyzer.registry.relation(relationName(name), analyzer.session) ? undefined : ddl.relation(name);
    if (!table || mode < SHARE_MODE) continue;
    if (isInLake(table)) ddl.warn(`"${table.name}" is not locked: the lake has no locks`);
    ddl.lock(table);
  }
}
