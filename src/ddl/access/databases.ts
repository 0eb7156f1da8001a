/** ALTER DATABASE, and what other statements say about a database. CREATE and DROP are in session/commands/databases.ts. */

import type { AlterDatabaseSetStmt, AlterDatabaseStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { type Authority, denied } from '../../schema/authority.js';
import { BUILT_IN_DATABASES, type DatabaseRecord } from '../../schema/cluster.js';
import { movedGrant, PUBLIC, withGrants } from '../../schema/rights.js';
import { nodesOf } from '../../translate/parse/nodes.js';
import type { Definition } from '../definition.js';
import { putDatabase, serverAuthority } from './cluster.js';
import { recordedOption } from './database-options.js';
import { authorityOf, existingRole, requireMember } from './rules.js';
import { withSetting } from './settings.js';

export const noDatabase = (name: string): PgError =>
  new PgError('invalid_catalog_name', `database "${name}" does not exist`);

/** The default database goes by the names that clients use without creating them. */
export function findDatabase(ddl: Definition, name: string): DatabaseRecord | undefined {
  const authority = authorityOf(ddl);
  const { database, user } = ddl.analyzer.session;
  if (name === database) return authority.database;
  const created = authority.databases.find((one) => one.name === name);
  return created ?? ([...BUILT_IN_DATABASES, user].includes(name) ? authority.defaultDatabase : undefined);
}

function ownDatabase(ddl: Definition, name: string): DatabaseRecord {
  const [authority, database] = [authorityOf(ddl), findDatabase(ddl, name)];
  if (!database) throw noDatabase(name);
  if (!authority.owns(authority.current, database)) throw denied(`must be owner of database ${name}`);
  return database;
}

/** Any name reaches some database, so a grant on it is taken as a grant on that one. */
export function grantedDatabase(ddl: Definition, name: string): DatabaseRecord {
  const found = findDatabase(ddl, name);
  if (!found) ddl.warn(`database "${name}" was never created, so the name stands for the default database`);
  else if (found.creator !== undefined && found.name !== '' && !found.isGiven)
    ddl.warn(
      `without a lake, database "${name}" is private, and other users reach their own database by that name`,
      'A superuser can hand it over with ALTER DATABASE … OWNER TO.',
    );
  return found ?? authorityOf(ddl).defaultDatabase;
}

export const mayCreateDatabases = (authority: Authority): boolean =>
  !authority.isRestricted || authority.role(authority.current)?.attributes.rolcreatedb === true;

export function withOwner(database: DatabaseRecord, owner: string): DatabaseRecord {
  const { owner: old, grants } = database.rights ?? {};
  const own = old === undefined ? (['CREATE', 'TEMPORARY', 'CONNECT'] as const) : [];
  const moved = grants?.map((grant) => movedGrant(grant, old, owner));
  return {
    ...database,
    rights: {
      owner,
      grants: moved && withGrants([], [...moved, ...own.map((privilege) => ({ grantee: owner, privilege }))]),
    },
    isGiven: (database.creator !== undefined && database.name !== '' && database.creator !== owner) || undefined,
  };
}

/** Otherwise any user could lead another's connections into a database of their own making. */
export const mayNotGive = (): PgError =>
  denied(
    'permission denied to give a private database to another role',
    'Only a user with "superuser: true" in the configuration may.',
  );

export function alterDatabaseOwner(ddl: Definition, name: string, owner: string | undefined): void {
  const authority = authorityOf(ddl);
  const database = findDatabase(ddl, name) && ownDatabase(ddl, name);
  // Until a superuser is declared, a dump may name a database that was restored under another name.
  if (!database) ddl.skipOrFail(!authority.isEnforced, noDatabase(name));
  if (!database || owner === undefined || owner === database.rights?.owner) return;
  requireMember(ddl, existingRole(ddl, owner));
  const isPrivate = database.creator !== undefined;
  if (!isPrivate && !mayCreateDatabases(serverAuthority(authority)))
    throw denied('permission denied to change owner of database');
  if (isPrivate && database.name === '') {
    if (owner !== ddl.analyzer.session.user) ddl.warn('without a lake, the default database stays with its user');
  } else if (isPrivate && !ddl.analyzer.session.accounts.makesLogins)
    ddl.skipOrFail(!authority.isEnforced, mayNotGive());
  else putDatabase(ddl, withOwner(database, owner));
}

/** For REASSIGN OWNED. */
export function reassignDatabases(ddl: Definition, roles: readonly string[], owner: string): void {
  const { makesLogins } = ddl.analyzer.session.accounts;
  for (const database of authorityOf(ddl).databases)
    if (roles.includes(database.rights?.owner ?? PUBLIC) && (database.creator === undefined || makesLogins))
      putDatabase(ddl, withOwner(database, owner));
}

export function alterDatabase({ dbname = '', options }: AlterDatabaseStmt, ddl: Definition): void {
  let database = ownDatabase(ddl, dbname);
  if (database.name === '') throw unsupported('an option for the default database');
  for (const option of nodesOf(options, 'DefElem')) {
    const recorded = recordedOption(option);
    if (!recorded) throw unsupported(`changing a database's ${option.defname}`);
    database = { ...database, ...recorded };
  }
  if (database.allowsConnections === false && database.id === authorityOf(ddl).database.id)
    throw new PgError('invalid_parameter_value', 'cannot disallow connections for current database');
  putDatabase(ddl, database);
}

export function alterDatabaseSettings({ dbname = '', setstmt = {} }: AlterDatabaseSetStmt, ddl: Definition): void {
  const database = ownDatabase(ddl, dbname);
  putDatabase(ddl, { ...database, settings: withSetting(ddl, database.settings, setstmt) });
}

export function commentOnDatabase(ddl: Definition, name: string, comment: string | undefined): void {
  // As in PostgreSQL, so that a dump can be restored under another name.
  if (!findDatabase(ddl, name)) ddl.warn(noDatabase(name).message);
  else putDatabase(ddl, { ...ownDatabase(ddl, name), comment });
}
