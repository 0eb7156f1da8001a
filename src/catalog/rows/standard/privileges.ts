/** The grants that the current role has given or been given, and those to PUBLIC. */

import { classOf } from '../../../schema/authority.js';
import type { SchemaMember } from '../../../schema/model.js';
import { type Grant, initialGrants, PRIVILEGES_OF, PUBLIC } from '../../../schema/rights.js';
import type { Catalog } from '../../catalog.js';
import type { Row } from '../../facts.js';
import { granteeName, shownGrants, shownOwner } from '../rights.js';
import { named, relations, routineNames, yesOrNo } from './names.js';

type Rows = (catalog: Catalog) => Row[];

function granted(catalog: Catalog, object: SchemaMember, names: Row, isWanted: (grant: Grant) => boolean): Row[] {
  const { authority } = catalog;
  const owner = shownOwner(catalog, object);
  const isOurs = (role: string): boolean =>
    authority.isSuperuser(authority.current) || authority.inherited(authority.current).has(role);
  return (shownGrants(authority, object) ?? initialGrants(classOf(object), owner))
    .filter(
      (grant) =>
        isWanted(grant) && (grant.grantee === PUBLIC || isOurs(grant.grantee) || isOurs(grant.grantor ?? owner)),
    )
    .map(({ grantee, grantor = owner, privilege, grantable }) => ({
      ...names,
      grantor,
      grantee: granteeName(grantee),
      privilege_type: privilege,
      is_grantable: yesOrNo(grantable === true || grantee === owner),
      with_hierarchy: yesOrNo(privilege === 'SELECT'),
    }));
}

const onTables: Rows = (catalog) =>
  relations(catalog).flatMap((table) =>
    granted(catalog, table, named(catalog, 'table', table), ({ column }) => !column),
  );

const onColumns: Rows = (catalog) =>
  relations(catalog).flatMap((table) =>
    table.columns.flatMap(({ name, number }) =>
      granted(
        catalog,
        table,
        { ...named(catalog, 'table', table), column_name: name },
        ({ column = number, privilege }) => column === number && PRIVILEGES_OF.column.includes(privilege),
      ),
    ),
  );

const onRoutines: Rows = (catalog) =>
  catalog.schema.functions.flatMap((routine) =>
    granted(catalog, routine, { ...routineNames(catalog, routine), ...named(catalog, 'routine', routine) }, () => true),
  );

const onSequences: Rows = (catalog) =>
  catalog.schema.sequences.flatMap((sequence) =>
    granted(
      catalog,
      sequence,
      { ...named(catalog, 'object', sequence), object_type: 'SEQUENCE' },
      ({ privilege }) => privilege === 'USAGE',
    ),
  );

const onTypes: Rows = (catalog) =>
  catalog.schema.relations.map((table) => ({
    ...named(catalog, 'udt', table),
    grantor: shownOwner(catalog, table),
    grantee: shownOwner(catalog, table),
    privilege_type: 'TYPE USAGE',
    is_grantable: 'YES',
  }));

function ofRoles(rows: Rows): Rows {
  return (catalog) => {
    const { authority } = catalog;
    const gaveIt = (grantor: unknown): boolean => authority.isMember(authority.current, String(grantor));
    return rows(catalog).filter(({ grantee, grantor }) => grantee !== 'PUBLIC' || gaveIt(grantor));
  };
}

export const PRIVILEGE_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  table_privileges: onTables,
  role_table_grants: ofRoles(onTables),
  column_privileges: onColumns,
  role_column_grants: ofRoles(onColumns),
  routine_privileges: onRoutines,
  role_routine_grants: ofRoles(onRoutines),
  usage_privileges: onSequences,
  role_usage_grants: ofRoles(onSequences),
  udt_privileges: onTypes,
  role_udt_grants: onTypes,
};
