/** What the statements about roles and privileges share. */

import type { Node, RoleSpec } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { Authority, denied, rulesHolder, type Securable } from '../../schema/authority.js';
import type { Schema, SchemaObject } from '../../schema/model.js';
import { catalogOf } from '../../schema/names.js';
import { type AccessRules, NO_RULES, PUBLIC, type Rights, type Role } from '../../schema/rights.js';
import { nodesOf } from '../../translate/parse/nodes.js';
import { type Definition, isRestoring } from '../definition.js';
import { putDatabase, serverAuthority } from './cluster.js';

export const authorityOf = ({ analyzer, schema, cluster }: Definition): Authority =>
  new Authority(analyzer.session, schema, cluster);

export const allObjects = ({ namespaces, relations, sequences, types, functions }: Schema): SchemaObject[] => [
  ...namespaces,
  ...relations,
  ...sequences,
  ...types,
  ...functions,
];

export function changeRules(ddl: Definition, change: (rules: AccessRules) => Partial<AccessRules>): void {
  const { schema } = ddl;
  const holder = rulesHolder(schema);
  const rules = holder.accessRules ?? {
    ...NO_RULES,
    open: allObjects(schema).flatMap((one) => (!one.rights && catalogOf(one) === schema.defaultCatalog ? one.oid : [])),
  };
  ddl.putAccess({ ...holder, accessRules: { ...rules, ...change(rules) } });
}

export function setRights(ddl: Definition, object: Securable, rights: Rights): void {
  if (object.kind === 'database')
    putDatabase(ddl, { ...('id' in object ? object : authorityOf(ddl).database), rights });
  else ddl.putAccess({ ...(ddl.schema.objectWithOid(object.oid) ?? object), rights });
}

export function requireSuperuser(ddl: Definition, action: string): void {
  if (serverAuthority(authorityOf(ddl)).isRestricted)
    throw denied(`permission denied to ${action}`, 'Only a superuser may.');
}

/** As in PostgreSQL 15, it may manage every role but those with a superuser's powers. A member does not inherit that. */
export function managesRoles(authority: Authority): boolean {
  return !authority.isRestricted || authority.role(authority.current)?.attributes.rolcreaterole === true;
}

/** `role` is the one that is changed. */
export function requireRoleManager(ddl: Definition, action: string, role?: Role): void {
  if (role?.attributes.rolsuper || (role?.attributes.rolreplication && action !== 'drop role'))
    requireSuperuser(ddl, action);
  else if (!managesRoles(serverAuthority(authorityOf(ddl))))
    throw denied(`permission denied to ${action}`, 'Only a superuser or a role with CREATEROLE may.');
}

export const noRole = (name: string): PgError => new PgError('undefined_object', `role "${name}" does not exist`);

export function nameOfRole(ddl: Definition, { roletype, rolename = '' }: RoleSpec = {}): string {
  if (roletype === 'ROLESPEC_PUBLIC') return PUBLIC;
  if (roletype === 'ROLESPEC_SESSION_USER') return ddl.analyzer.session.user;
  return roletype === 'ROLESPEC_CSTRING' ? rolename : authorityOf(ddl).current;
}

export function existingRole(ddl: Definition, name: string): string {
  if (!authorityOf(ddl).exists(name)) throw noRole(name || 'public');
  return name;
}

export const existingRoles = (ddl: Definition, specs: readonly Node[] | undefined): string[] =>
  nodesOf(specs, 'RoleSpec').map((spec) => existingRole(ddl, nameOfRole(ddl, spec)));

/**
 * Until a superuser is declared, a role that does not exist is passed over in a restore, so that another server's dump
 * can be loaded. So it is for configured users, who could not make it a login.
 */
export function knownRoles(ddl: Definition, specs: readonly RoleSpec[]): string[] {
  const authority = authorityOf(ddl);
  const isLenient = !authority.isEnforced && (isRestoring(ddl) || !ddl.analyzer.session.accounts.makesLogins);
  return specs.flatMap((spec) => {
    const name = nameOfRole(ddl, spec);
    if (name === PUBLIC || authority.exists(name)) return name;
    return ddl.skipOrFail(isLenient, noRole(name)) ?? [];
  });
}

export function requireMember(ddl: Definition, role: string): void {
  const authority = authorityOf(ddl);
  if (!authority.isMember(authority.current, role)) throw denied(`must be member of role "${role}"`);
}

/** The first object that the role owns or has a privilege on. */
export function dependentOf(ddl: Definition, name: string): string | undefined {
  const authority = authorityOf(ddl);
  const given = ddl.cluster.databases.filter(({ isGiven }) => isGiven);
  for (const object of [...authority.databases, ...given, ...allObjects(ddl.schema)]) {
    const { owner, grants } = authority.rightsOf(object);
    if (owner === name) return `owner of ${authority.describe(object)}`;
    if (grants.some(({ grantee, grantor }) => grantee === name || grantor === name))
      return `privileges for ${authority.describe(object)}`;
  }
  const hasDefaults = authority.rules?.defaults.some(
    ({ role, grants }) => role === name || grants.some(({ grantee }) => grantee === name),
  );
  if (hasDefaults) return 'default privileges';
  const hasMembership = ddl.cluster.memberships.some(({ role, member }) => role === name || member === name);
  return hasMembership && !authority.exists(name) ? 'memberships' : undefined;
}
