import type { QualifiedName } from '../schema/model.js';
import type { SessionView } from '../translate/plan.js';
import { type SystemTable, systemTables } from './facts.js';

/** The relation of `pg_catalog` or `information_schema` that a name refers to under the session's search path. */
export function findSystemTable({ schema, name }: QualifiedName, { searchPath }: SessionView): SystemTable | undefined {
  // Most names are ruled out here, which spares loading the list of system tables.
  const mayBeSystem =
    schema === 'information_schema' || name.startsWith('pg_') || searchPath.includes('information_schema');
  const table = mayBeSystem ? systemTables().find((candidate) => candidate.name === name) : undefined;
  if (!table) return undefined;
  const isVisible =
    schema === undefined ? table.schema === 'pg_catalog' || searchPath.includes(table.schema) : schema === table.schema;
  return isVisible ? table : undefined;
}
