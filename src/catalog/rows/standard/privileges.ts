/** The user owns every object of their database, and so has every privilege on it. */

import type { Catalog } from '../../catalog.js';
import type { Row } from '../../facts.js';
import { named, relations, routineNames, yesOrNo } from './names.js';

const ON_COLUMNS = ['INSERT', 'SELECT', 'UPDATE', 'REFERENCES'];
const ON_TABLES = ['INSERT', 'SELECT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER'];

function granted(privileges: readonly string[], objects: (catalog: Catalog) => Row[]): (catalog: Catalog) => Row[] {
  return (catalog) =>
    objects(catalog).flatMap((object) =>
      privileges.map((privilege) => ({
        ...object,
        grantor: catalog.session.user,
        grantee: catalog.session.user,
        privilege_type: privilege,
        is_grantable: 'YES',
        with_hierarchy: yesOrNo(privilege === 'SELECT'),
      })),
    );
}

const onTables = granted(ON_TABLES, (catalog) => relations(catalog).map((table) => named(catalog, 'table', table)));

const onColumns = granted(ON_COLUMNS, (catalog) =>
  relations(catalog).flatMap((table) =>
    table.columns.map(({ name }) => ({ ...named(catalog, 'table', table), column_name: name })),
  ),
);

const onRoutines = granted(['EXECUTE'], (catalog) =>
  catalog.schema.functions.map((routine) => ({
    ...routineNames(catalog, routine),
    ...named(catalog, 'routine', routine),
  })),
);

const onSequences = granted(['USAGE'], (catalog) =>
  catalog.schema.sequences.map((sequence) => ({ ...named(catalog, 'object', sequence), object_type: 'SEQUENCE' })),
);

const onTypes = granted(['TYPE USAGE'], (catalog) =>
  catalog.schema.relations.map((table) => named(catalog, 'udt', table)),
);

export const PRIVILEGE_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  table_privileges: onTables,
  role_table_grants: onTables,
  column_privileges: onColumns,
  role_column_grants: onColumns,
  routine_privileges: onRoutines,
  role_routine_grants: onRoutines,
  usage_privileges: onSequences,
  role_usage_grants: onSequences,
  udt_privileges: onTypes,
  role_udt_grants: onTypes,
};
