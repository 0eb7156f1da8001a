/** Roles, and the owners and privileges that the other relations show. */

import { type Authority, classOf, PREDEFINED_ROLES, type Securable } from '../../schema/authority.js';
import { derivedOid } from '../../schema/names.js';
import {
  type Grant,
  grantsTo,
  initialGrants,
  PRIVILEGE_LETTERS,
  PRIVILEGES_OF,
  PUBLIC,
  withGrants,
} from '../../schema/rights.js';
import type { Catalog } from '../catalog.js';
import { OIDS, type Row } from '../facts.js';
import { databaseOid, databaseWithOid } from './databases.js';

const PREDEFINED_OIDS = new Map([
  ['pg_database_owner', OIDS.databaseOwner],
  ['pg_read_all_data', 6181],
  ['pg_write_all_data', 6182],
]);

const DEFAULT_ACL_KINDS = { table: 'r', sequence: 'S', function: 'f', type: 'T', schema: 'n', database: 'd' };

export const roleOid = ({ session }: Catalog, name: string): number =>
  name === session.user ? OIDS.owner : (PREDEFINED_OIDS.get(name) ?? derivedOid('role', name));

export const roleWithOid = (catalog: Catalog, oid: number): string | undefined =>
  catalog.authority.names.find((name) => roleOid(catalog, name) === oid);

/** An object without an owner shows as the user's own where they may do anything with it. */
export function shownOwner({ authority, session }: Catalog, object: Securable): string {
  const { owner } = authority.rightsOf(object);
  if (owner !== undefined && authority.exists(owner)) return owner;
  const { superusers, users } = session.accounts;
  const isSharedDefault = object.kind === 'database' && authority.defaultDatabase.creator === undefined;
  if (isSharedDefault && !authority.isSuperuser(session.user)) return superusers[0] ?? users[0] ?? session.user;
  const isPublic = object.kind === 'schema' && object.name === 'public';
  return authority.isSuperuser(session.user) && !isPublic ? session.user : 'pg_database_owner';
}

/** Absent where they are as at first. That an ownerless object is open to all shows only once it makes a difference. */
export function shownGrants(authority: Authority, object: Securable): readonly Grant[] | undefined {
  const recorded = ('rights' in object ? object : undefined)?.rights;
  const { owner, grants } = authority.rightsOf(object);
  const isOpen = authority.isEnforced && owner === undefined && grants.length > 0;
  return recorded?.grants || (isOpen && object.kind !== 'database' && object.kind !== 'type') ? grants : undefined;
}

const inAcl = (name: string): string => (/^\w*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`);

function aclOf(grants: readonly Grant[], owner: string): string[] {
  const keyOf = ({ grantee, grantor = owner }: Grant): string => `${inAcl(grantee)}\0${inAcl(grantor)}`;
  return [...new Set(grants.map(keyOf))].map((key) => {
    const letters = Object.entries(PRIVILEGE_LETTERS).map(([privilege, letter]) => {
      const grant = grants.find((one) => one.privilege === privilege && keyOf(one) === key);
      return grant ? `${letter}${grant.grantable ? '*' : ''}` : '';
    });
    return key.replace('\0', `=${letters.join('')}/`);
  });
}

/** A table that has had only grants on columns has no list of its own. */
function wholeGrants(authority: Authority, object: Securable): readonly Grant[] | undefined {
  const all = shownGrants(authority, object);
  if (!all) return undefined;
  const whole = all.filter(({ column }) => column === undefined);
  const initial = initialGrants(classOf(object), authority.rightsOf(object).owner);
  const isInitial = whole.length === initial.length && withGrants(initial, whole).length === initial.length;
  return isInitial && whole.length !== all.length && !whole.some(({ grantable }) => grantable) ? undefined : whole;
}

function ownerAndAcl(catalog: Catalog, object: Securable | undefined, ownerColumn: string, aclColumn: string): Row {
  if (!object) return {};
  const owner = shownOwner(catalog, object);
  const grants = wholeGrants(catalog.authority, object);
  const hasOwner = catalog.authority.rightsOf(object).owner !== undefined;
  // Or pg_dump would revoke them from the role that stands in for the owner.
  const implied = hasOwner ? [] : grantsTo(owner, PRIVILEGES_OF[classOf(object)]);
  return {
    [ownerColumn]: roleOid(catalog, owner),
    ...((grants || hasOwner) && { [aclColumn]: grants && aclOf([...implied, ...grants], owner) }),
  };
}

function byOid(prefix: string): (catalog: Catalog, row: Row) => Row {
  return (catalog, { oid }) =>
    ownerAndAcl(catalog, catalog.schema.objectWithOid(Number(oid)), `${prefix}owner`, `${prefix}acl`);
}

function byName(prefix: string): (catalog: Catalog, row: Row) => Row {
  return (catalog, row) => {
    const { schema, authority } = catalog;
    const name = { schema: String(row.schemaname), name: String(row[`${prefix}name`]) };
    const object = schema.findRelation(name, []) ?? schema.findSequence(name, []);
    if (!object) return {};
    const isHidden =
      object.kind === 'sequence' &&
      !(['SELECT', 'USAGE'] as const).some((one) => authority.has(authority.current, object, one));
    return { [`${prefix}owner`]: shownOwner(catalog, object), ...(isHidden && { last_value: null }) };
  };
}

/** For each of these relations, the columns to lay over one of its rows. */
export const RIGHTS_COLUMNS: Readonly<Record<string, (catalog: Catalog, row: Row) => Row>> = {
  pg_class(catalog, row) {
    const table = catalog.indexes.get(Number(row.oid))?.table;
    return table ? { relowner: roleOid(catalog, shownOwner(catalog, table)) } : byOid('rel')(catalog, row);
  },
  pg_namespace: byOid('nsp'),
  pg_proc: byOid('pro'),
  pg_type(catalog, { oid }) {
    const object = catalog.schema.objectWithOid(Number(oid) - (Number(oid) % 2));
    return object && object.kind !== 'schema' ? { typowner: roleOid(catalog, shownOwner(catalog, object)) } : {};
  },
  pg_database: (catalog, { oid }) => ownerAndAcl(catalog, databaseWithOid(catalog, Number(oid)), 'datdba', 'datacl'),
  pg_attribute(catalog, { attrelid, attnum }) {
    const table = catalog.schema.objectWithOid(Number(attrelid));
    const grants = table?.rights?.grants?.filter(({ column }) => column === attnum) ?? [];
    return table && grants.length > 0 ? { attacl: aclOf(grants, shownOwner(catalog, table)) } : {};
  },
  pg_tables: byName('table'),
  pg_views: byName('view'),
  pg_matviews: byName('matview'),
  pg_sequences: byName('sequence'),
  schemata(catalog, row) {
    const namespace = catalog.schema.findNamespace({ schema: String(row.schema_name) });
    return namespace ? { schema_owner: shownOwner(catalog, namespace) } : {};
  },
};

function roles(catalog: Catalog): Row[] {
  const { authority, session } = catalog;
  return authority.names.map((name) => ({
    oid: roleOid(catalog, name),
    rolname: name,
    rolsuper: authority.isSuperuser(name) && (name !== session.user || session.setting('is_superuser') === 'on'),
    rolinherit: true,
    rolcreaterole: false,
    rolcreatedb: false,
    rolcanlogin: !PREDEFINED_ROLES.has(name),
    rolreplication: false,
    rolbypassrls: false,
    rolconnlimit: -1,
    rolconfig: authority.role(name)?.settings?.length ? authority.role(name)?.settings : undefined,
    ...authority.role(name)?.attributes,
  }));
}

const users = (catalog: Catalog): Row[] =>
  roles(catalog)
    .filter(({ rolcanlogin }) => rolcanlogin)
    .map((role) => ({
      usename: role.rolname,
      usesysid: role.oid,
      usecreatedb: role.rolcreatedb,
      usesuper: role.rolsuper,
      userepl: role.rolreplication,
      usebypassrls: role.rolbypassrls,
      useconfig: role.rolconfig,
    }));

function settingRows(catalog: Catalog): Row[] {
  const { databases, cluster } = catalog.authority;
  const row = (setdatabase: number, setrole: number, setconfig: readonly string[] = []): Row[] =>
    setconfig.length > 0 ? [{ setdatabase, setrole, setconfig }] : [];
  return [
    ...databases.flatMap((database) => row(databaseOid(catalog, database), 0, database.settings)),
    ...cluster.roles.flatMap(({ name, settings, settingsIn }) => [
      ...row(0, roleOid(catalog, name), settings),
      ...databases.flatMap((one) => row(databaseOid(catalog, one), roleOid(catalog, name), settingsIn?.[one.id])),
    ]),
  ];
}

export const ROLE_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  pg_authid: roles,
  pg_roles: (catalog) => roles(catalog).map((role) => ({ ...role, rolpassword: '********' })),
  pg_shadow: users,
  pg_user: (catalog) => users(catalog).map((user) => ({ ...user, passwd: '********' })),
  pg_auth_members: (catalog) =>
    catalog.authority.cluster.memberships.map(({ role, member, grantor, admin }) => ({
      roleid: roleOid(catalog, role),
      member: roleOid(catalog, member),
      grantor: roleOid(catalog, grantor),
      admin_option: admin,
    })),
  pg_db_role_setting: settingRows,
  pg_default_acl: (catalog) =>
    (catalog.authority.rules?.defaults ?? []).map(({ role, schema = 0, on, grants }) => ({
      oid: derivedOid('default privileges', role, schema, on),
      defaclrole: roleOid(catalog, role),
      defaclnamespace: schema,
      defaclobjtype: DEFAULT_ACL_KINDS[on],
      defaclacl: aclOf(grants, role),
    })),
};

export const granteeName = (grantee: string): string => (grantee === PUBLIC ? 'PUBLIC' : grantee);
