/** CREATE, ALTER and DROP ROLE, and membership. */

import { randomUUID } from 'node:crypto';
import type {
  AlterRoleSetStmt,
  AlterRoleStmt,
  CreateRoleStmt,
  DefElem,
  DropRoleStmt,
  GrantRoleStmt,
} from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { denied } from '../../schema/authority.js';
import type { Role } from '../../schema/rights.js';
import { constantText, itemsOf, nodeAs, nodesOf } from '../../translate/parse/nodes.js';
import type { Definition } from '../definition.js';
import { changeCluster, serverAuthority } from './cluster.js';
import { findDatabase, noDatabase } from './databases.js';
import { withPassword } from './passwords.js';
import {
  authorityOf,
  changeRules,
  dependentOf,
  existingRole,
  existingRoles,
  managesRoles,
  nameOfRole,
  noRole,
  requireRoleManager,
  requireSuperuser,
} from './rules.js';
import { withSetting } from './settings.js';

const ATTRIBUTES: Readonly<Record<string, string>> = {
  superuser: 'rolsuper',
  inherit: 'rolinherit',
  createrole: 'rolcreaterole',
  createdb: 'rolcreatedb',
  canlogin: 'rolcanlogin',
  isreplication: 'rolreplication',
  bypassrls: 'rolbypassrls',
  connectionlimit: 'rolconnlimit',
};

const FOR_SUPERUSERS = ['rolsuper', 'rolreplication', 'rolbypassrls'];

function attributesOf(options: readonly DefElem[]): Role['attributes'] {
  const attributes: Record<string, boolean | number> = {};
  for (const { defname = '', arg } of options) {
    if (defname === 'validUntil' && constantText(arg) !== 'infinity') throw unsupported('VALID UNTIL');
    const column = ATTRIBUTES[defname];
    const number = nodeAs(arg, 'Integer');
    if (column) attributes[column] = number ? (number.ival ?? 0) : (nodeAs(arg, 'Boolean')?.boolval ?? false);
  }
  return attributes;
}

function withOptions(ddl: Definition, role: Role, options: readonly DefElem[]): Role {
  const { accounts, user, definer } = ddl.analyzer.session;
  const password = options.find(({ defname }) => defname === 'password');
  const attributes = attributesOf(options);
  const { isRestricted } = serverAuthority(authorityOf(ddl));
  const isOwnPassword = password !== undefined && options.length === 1 && role.name === user && definer === undefined;
  if (!isOwnPassword) requireRoleManager(ddl, 'alter role', role);
  if (FOR_SUPERUSERS.some((name) => attributes[name] === true || (name in attributes && role.attributes[name])))
    requireSuperuser(ddl, 'alter role');
  const opensLogin = password
    ? password.arg !== undefined
    : attributes.rolcanlogin === true && role.passwordId !== undefined;
  if (opensLogin && !isOwnPassword && (isRestricted || !accounts.makesLogins))
    throw denied('permission denied to make a login', 'Only a user with "superuser: true" in the configuration may.');
  const changed = { ...role, attributes: { ...role.attributes, ...attributes } };
  return password ? withPassword(ddl, changed, constantText(password.arg)) : changed;
}

function changeableRole(ddl: Definition, name: string): Role {
  const authority = authorityOf(ddl);
  const role = authority.role(existingRole(ddl, name));
  if (role) return role;
  if (!authority.isConfigured(name)) throw new PgError('reserved_name', `role name "${name}" is reserved`);
  throw denied(`role "${name}" is a user of the configuration`, `Change users.${name} there, and reload the server.`);
}

function putRole(ddl: Definition, role: Role): void {
  changeCluster(ddl, ({ roles }) => ({ roles: [...roles.filter(({ name }) => name !== role.name), role] }));
}

function setMembership(
  ddl: Definition,
  role: string,
  member: string,
  wanted: 'member' | 'admin' | 'no admin' | 'none',
): void {
  const authority = serverAuthority(authorityOf(ddl));
  const grantor = authority.current;
  if (authority.isSuperuser(role) && authority.isRestricted) throw denied('must be superuser to alter superusers');
  // A member could go on to become any role that this one belongs to.
  const isManaged =
    managesRoles(authority) && ![...authority.memberships(role)].some((one) => authority.isSuperuser(one));
  if (!isManaged && !authority.isAdmin(grantor, role)) throw denied(`must have admin option on role "${role}"`);
  const known = ddl.cluster.memberships.find((one) => one.role === role && one.member === member);
  const adds = wanted === 'member' || wanted === 'admin';
  if (adds && [role, member].includes('pg_database_owner'))
    throw new PgError(
      'invalid_grant_operation',
      'role "pg_database_owner" cannot have explicit members or memberships',
    );
  if (adds && authority.memberships(role).has(member))
    throw new PgError('invalid_grant_operation', `role "${role}" is a member of role "${member}"`);
  if (!adds && !known) ddl.warn(`role "${member}" is not a member of role "${role}"`);
  else if (adds && known && (known.admin || wanted === 'member'))
    ddl.notice(`role "${member}" is already a member of role "${role}"`);
  else {
    const added = wanted === 'none' ? [] : [{ role, member, grantor, admin: wanted === 'admin' }];
    changeCluster(ddl, ({ memberships }) => ({
      memberships: [...memberships.filter((one) => one !== known), ...added],
    }));
  }
}

export function createRole({ role: name = '', stmt_type, options: nodes }: CreateRoleStmt, ddl: Definition): void {
  requireRoleManager(ddl, 'create role');
  if (name.startsWith('pg_')) throw new PgError('reserved_name', `role name "${name}" is reserved`);
  if (authorityOf(ddl).exists(name)) throw new PgError('duplicate_object', `role "${name}" already exists`);
  const hint = 'Use REASSIGN OWNED and DROP OWNED first.';
  const isLeft = (detail: string): PgError =>
    new PgError('duplicate_object', `a former user "${name}" still has rights`, { detail, hint });
  const left = dependentOf(ddl, name);
  if (left) throw isLeft(left);
  refuseIfUsedElsewhere(ddl, name, isLeft);
  // From now on, what has no owner is closed.
  if (!authorityOf(ddl).rules) changeRules(ddl, () => ({}));
  const options = nodesOf(nodes, 'DefElem');
  putRole(
    ddl,
    withOptions(ddl, { name, id: randomUUID(), attributes: { rolcanlogin: stmt_type === 'ROLESTMT_USER' } }, options),
  );
  for (const { defname, arg } of options) {
    const others = (): string[] => existingRoles(ddl, itemsOf(arg));
    if (defname === 'addroleto') for (const role of others()) setMembership(ddl, role, name, 'member');
    if (defname === 'rolemembers') for (const member of others()) setMembership(ddl, name, member, 'member');
    if (defname === 'adminmembers') for (const member of others()) setMembership(ddl, name, member, 'admin');
  }
}

export function alterRole({ role: spec, options: nodes, action }: AlterRoleStmt, ddl: Definition): void {
  const name = existingRole(ddl, nameOfRole(ddl, spec));
  const options = nodesOf(nodes, 'DefElem');
  const members = options.find(({ defname }) => defname === 'rolemembers');
  if (members) {
    for (const member of existingRoles(ddl, itemsOf(members.arg)))
      setMembership(ddl, name, member, action === -1 ? 'none' : 'member');
    return;
  }
  putRole(ddl, withOptions(ddl, changeableRole(ddl, name), options));
}

export function alterRoleSettings({ role: spec, database, setstmt = {} }: AlterRoleSetStmt, ddl: Definition): void {
  if (!spec) throw unsupported('a setting for all roles', 'Use ALTER DATABASE … SET.');
  const role = changeableRole(ddl, nameOfRole(ddl, spec));
  if (role.name !== serverAuthority(authorityOf(ddl)).current) requireRoleManager(ddl, 'alter role', role);
  const id = database === undefined ? undefined : findDatabase(ddl, database)?.id;
  if (database !== undefined && id === undefined) throw noDatabase(database);
  const settings = withSetting(ddl, id === undefined ? role.settings : role.settingsIn?.[id], setstmt);
  putRole(ddl, {
    ...role,
    ...(id === undefined ? { settings } : { settingsIn: { ...role.settingsIn, [id]: settings } }),
  });
}

/** Grants name a role, so a later one of that name would get what is left in another database. */
function refuseIfUsedElsewhere(ddl: Definition, role: string, error: (detail: string) => PgError): void {
  const { database, databases, defaultDatabase } = authorityOf(ddl);
  if (databases.length === 1 || defaultDatabase.creator !== undefined) return;
  ddl.perform(async ({ session }) => {
    const names = await session.cluster.link.request({ kind: 'dependents', role, except: database.id });
    if (names.length > 0) throw error(names.map((name) => `objects in database ${name}`).join('\n'));
  });
}

/** For DROP OWNED: a user who has left the configuration has no other way to lose their memberships. */
export function forgetFormerUsers(ddl: Definition, names: readonly string[]): void {
  const authority = authorityOf(ddl);
  const isFormer = (name: string): boolean => names.includes(name) && !authority.exists(name);
  const memberships = ddl.cluster.memberships.filter(({ role, member }) => !isFormer(role) && !isFormer(member));
  if (memberships.length === ddl.cluster.memberships.length) return;
  requireSuperuser(ddl, 'drop objects');
  changeCluster(ddl, () => ({ memberships }));
}

export function dropRoles({ roles: specs, missing_ok }: DropRoleStmt, ddl: Definition): void {
  requireRoleManager(ddl, 'drop role');
  for (const name of nodesOf(specs, 'RoleSpec').map((spec) => nameOfRole(ddl, spec))) {
    const authority = authorityOf(ddl);
    if (!authority.exists(name)) {
      ddl.skipOrFail(missing_ok, noRole(name));
      continue;
    }
    if (name === authority.current) throw new PgError('object_in_use', 'current user cannot be dropped');
    if (name === ddl.analyzer.session.user) throw new PgError('object_in_use', 'session user cannot be dropped');
    requireRoleManager(ddl, 'drop role', authority.role(name));
    const dropped = withPassword(ddl, changeableRole(ddl, name), undefined);
    const message = `role "${name}" cannot be dropped because some objects depend on it`;
    const isUsed = (detail: string): PgError => new PgError('dependent_objects_still_exist', message, { detail });
    const detail = dependentOf(ddl, name);
    if (detail) throw isUsed(detail);
    refuseIfUsedElsewhere(ddl, name, isUsed);
    changeCluster(ddl, ({ roles, memberships, databases }) => ({
      roles: roles.filter((role) => role.name !== name),
      memberships: memberships.filter(({ role, member }) => role !== name && member !== name),
      databases: databases.filter(({ creator }) => creator !== dropped.id),
    }));
  }
}

export function grantRoles({ granted_roles, grantee_roles, is_grant, opt }: GrantRoleStmt, ddl: Definition): void {
  const [option, another] = nodesOf(opt, 'DefElem');
  if (another || (option && option.defname !== 'admin')) throw unsupported('an option of membership other than ADMIN');
  const isAdmin = nodeAs(option?.arg, 'Boolean')?.boolval === true;
  const wanted = is_grant ? (isAdmin ? 'admin' : 'member') : option ? 'no admin' : 'none';
  for (const { priv_name = '' } of nodesOf(granted_roles, 'AccessPriv'))
    for (const member of existingRoles(ddl, grantee_roles))
      setMembership(ddl, existingRole(ddl, priv_name), member, wanted);
}
