/** Schemas, and the statements that have little or nothing to do on DuckDB. */

import type { GrantStmt, LockStmt, RangeVar, VacuumStmt } from '@pgsql/types';
import { HIDDEN_SCHEMA } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import type { Namespace, Relation } from '../schema/model.js';
import { namespaceSql, plainNamespace } from '../schema/names.js';
import { storeOf } from '../store/stores.js';
import { nodesOf, relationName, required } from '../translate/parse/nodes.js';
import type { Definition } from './definition.js';

/** Gives nothing where IF NOT EXISTS finds one. */
export function newNamespace(
  ddl: Definition,
  name: string,
  ifNotExists: boolean | undefined,
  catalog: string,
): Namespace | undefined {
  if (name.startsWith('pg_') || name === HIDDEN_SCHEMA || name === 'main')
    throw new PgError('reserved_name', `unacceptable schema name "${name}"`);
  if (ddl.schema.findNamespace({ catalog, schema: name }) || name === 'information_schema')
    return ddl.skipOrFail(ifNotExists, new PgError('duplicate_schema', `schema "${name}" already exists`));
  const namespace = ddl.put(plainNamespace(catalog, name, ddl.schema.defaultCatalog));
  ddl.run(`CREATE SCHEMA ${namespaceSql(namespace)}`);
  return namespace;
}

/** Gives nothing for a sequence or a relation of the catalog's. */
function requireRelation(ddl: Definition, node: RangeVar): Relation | undefined {
  const { analyzer, schema, searchPath } = ddl;
  const name = relationName(node);
  return analyzer.registry.relation(name, analyzer.session) || schema.findSequence(name, searchPath)
    ? undefined
    : ddl.relation(node);
}

export function grant({ is_grant, objects }: GrantStmt, ddl: Definition): void {
  for (const name of nodesOf(objects, 'RangeVar')) requireRelation(ddl, name);
  if (!is_grant)
    ddl.warn(
      'privileges are not kept, so REVOKE has no effect',
      'A user is limited by read_only in the configuration.',
    );
}

export function vacuum({ rels, options, is_vacuumcmd }: VacuumStmt, ddl: Definition): void {
  const named = nodesOf(rels, 'VacuumRelation').flatMap(
    ({ relation }) => requireRelation(ddl, required(relation)) ?? [],
  );
  if (!is_vacuumcmd || ddl.analyzer.session.setting('transaction_read_only') === 'on') return;
  const full = nodesOf(options, 'DefElem').some(({ defname }) => defname === 'full');
  for (const table of rels ? named : ddl.schema.relations)
    if (table.kind !== 'view')
      ddl.perform(async ({ session }) => storeOf(table).vacuum?.(session.connection, table, full));
}

/** PostgreSQL's number for SHARE, the weakest mode that keeps writers out. */
const SHARE_MODE = 5;

/** Readers never wait in DuckDB, so a lock keeps out only the commits of other writers. */
export function lock({ relations, mode = 0 }: LockStmt, ddl: Definition): void {
  for (const name of nodesOf(relations, 'RangeVar')) {
    const table = requireRelation(ddl, name);
    if (!table || mode < SHARE_MODE) continue;
    const limitation = storeOf(table).missing.locks;
    if (limitation) ddl.warn(`"${table.name}" is not locked: ${limitation.reason}`, limitation.hint);
    ddl.lock(table);
  }
}
