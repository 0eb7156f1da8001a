/** Schemas, and the statements that have little or nothing to do on DuckDB. */

import type { LockStmt, RangeVar, VacuumStmt } from '@pgsql/types';
import { HIDDEN_SCHEMA } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import type { Namespace, Relation } from '../schema/model.js';
import { namespaceSql, plainNamespace } from '../schema/names.js';
import { rootOf } from '../schema/partitions.js';
import { objectLocks } from '../store/locks/requests.js';
import { LOCK_MODES } from '../store/locks/service.js';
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

/** A view stands for all that it reads too. */
function withSources(ddl: Definition, relation: Relation | undefined): Relation[] {
  if (relation?.kind !== 'view') return relation ? [relation] : [];
  return [relation, ...relation.dependsOn.flatMap((oid) => withSources(ddl, ddl.schema.relationWithOid(oid)))];
}

export function lock({ relations, mode = 0, nowait }: LockStmt, ddl: Definition): void {
  for (const table of nodesOf(relations, 'RangeVar').flatMap((name) => withSources(ddl, requireRelation(ddl, name)))) {
    const refusal = nowait ? `could not obtain lock on relation "${table.name}"` : undefined;
    ddl.requested.push(
      ...objectLocks(rootOf(ddl.schema, table), required(LOCK_MODES[mode - 1])).map((one) => ({ ...one, refusal })),
    );
  }
}
