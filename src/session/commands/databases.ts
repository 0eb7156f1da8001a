import { randomUUID } from 'node:crypto';
import type { CreatedbStmt, DefElem, DropdbStmt, RenameStmt } from '@pgsql/types';
import { serverAuthority } from '../../ddl/access/cluster.js';
import { recordedOption } from '../../ddl/access/database-options.js';
import { mayCreateDatabases, mayNotGive, noDatabase, withOwner } from '../../ddl/access/databases.js';
import { noRole } from '../../ddl/access/rules.js';
import { PgError, unsupported } from '../../pg/error.js';
import { Authority, denied } from '../../schema/authority.js';
import { BUILT_IN_DATABASES, type DatabaseRecord } from '../../schema/cluster.js';
import { constantText, optionsOf } from '../../translate/parse/nodes.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action, warn } from './action.js';

const LOCALE = /^(C|POSIX|C\.UTF-?8)$/i;

/** What an option may be set to. */
const OPTIONS: Readonly<Record<string, RegExp>> = {
  encoding: /^(UTF-?8|UNICODE|6)$/i,
  tablespace: /^pg_default$/,
  locale_provider: /^libc$/i,
  strategy: /^(wal_log|file_copy)$/i,
};

function checkOption(session: Session, { defname = '', arg }: DefElem): void {
  const value = constantText(arg);
  if (value === undefined || defname === 'owner' || defname === 'template') return;
  if (!['locale', 'lc_collate', 'lc_ctype'].includes(defname)) {
    if (!OPTIONS[defname]?.test(value)) throw unsupported(`a database with ${defname} ${value}`);
  } else if (!LOCALE.test(value))
    warn(session, { condition: 'warning', message: `the database will have the locale C.UTF-8, not ${value}` });
}

async function begin({ transaction, settings, context }: Session, command: string): Promise<Authority> {
  transaction.requireAlone(command);
  settings.refuseIfReadOnly(command);
  context.recheckSchema();
  await context.environment();
  return new Authority(context);
}

/** Throws unless the role may create databases. Without a lake, each user of the configuration may have their own. */
function asCreator(authority: Authority, user: string, verb: 'create' | 'rename'): Authority {
  const isPrivate = authority.defaultDatabase.creator !== undefined;
  const judge = isPrivate && authority.isConfigured(user) ? authority : serverAuthority(authority);
  if (!mayCreateDatabases(judge)) throw denied(`permission denied to ${verb} database`);
  return judge;
}

function refuseIfTaken({ login }: Session, authority: Authority, name: string): void {
  const { databases, defaultDatabase } = authority;
  if ([...BUILT_IN_DATABASES, login.user, login.database].includes(name) || databases.some((one) => one.name === name))
    throw new PgError('duplicate_database', `database "${name}" already exists`);
  // That user's clients ask for this name unless they are told another.
  if (defaultDatabase.creator === undefined && authority.exists(name) && !authority.isMember(authority.current, name))
    throw denied(`permission denied to name a database after role "${name}"`);
}

function ownCreated(authority: Authority, name: string): DatabaseRecord | undefined {
  const { current, databases } = authority;
  const database = databases.find((one) => one.name === name);
  if (database && !(authority.mayAct && authority.owns(current, database)))
    throw denied(`must be owner of database ${name}`);
  return database;
}

function newDatabase(
  { login }: Session,
  authority: Authority,
  name: string,
  owner: string | undefined,
): DatabaseRecord {
  const { user, accounts } = login;
  const { creator } = authority.defaultDatabase;
  const judge = asCreator(authority, user, 'create');
  if (owner !== undefined && !authority.exists(owner)) throw noRole(owner);
  if (owner !== undefined && !judge.isMember(judge.current, owner)) throw denied(`must be member of role "${owner}"`);
  const record: DatabaseRecord = { kind: 'database', id: randomUUID().replaceAll('-', ''), name, creator };
  if (creator === undefined || accounts.makesLogins) return withOwner(record, owner ?? judge.current);
  if (owner !== undefined && owner !== user) throw mayNotGive();
  return { ...record, rights: { owner: user } };
}

function templateNamed(authority: Authority, name: string | undefined): string | undefined {
  if (name === undefined || /^template[01]$/.test(name)) return undefined;
  const template = authority.databases.find((one) => authority.nameOf(one) === name);
  if (!template) throw new PgError('invalid_catalog_name', `template database "${name}" does not exist`);
  if (!template.isTemplate && !authority.owns(authority.current, template))
    throw denied(`permission denied to copy database "${name}"`);
  if (template.name === '' || template.id === authority.database.id)
    throw unsupported('the default or the open database as a template');
  return template.id;
}

export function createDatabase(session: Session, { dbname: name = '', options: nodes }: CreatedbStmt): Command {
  return action('CREATE DATABASE', async () => {
    const authority = await begin(session, 'CREATE DATABASE');
    const options = optionsOf(nodes);
    let database = newDatabase(session, authority, name, constantText(options.get('owner')?.arg));
    const template = templateNamed(authority, constantText(options.get('template')?.arg));
    refuseIfTaken(session, authority, name);
    for (const option of options.values()) {
      const recorded = recordedOption(option);
      if (!recorded) checkOption(session, option);
      database = { ...database, ...recorded };
    }
    await session.shared.cluster.request({ kind: 'create', database, template });
  });
}

export function renameDatabase(session: Session, { subname = '', newname: name = '' }: RenameStmt): Command {
  return action('ALTER DATABASE', async () => {
    const authority = await begin(session, 'ALTER DATABASE RENAME');
    const database = ownCreated(authority, subname);
    if (subname === session.login.database || BUILT_IN_DATABASES.includes(subname))
      throw unsupported('renaming the default or the open database');
    if (!database) throw noDatabase(subname);
    asCreator(authority, session.login.user, 'rename');
    refuseIfTaken(session, authority, name);
    // A new name would lead the other user's connections into it.
    if (database.isGiven && !session.login.accounts.makesLogins)
      throw denied('only a superuser may rename a database that one made');
    await session.shared.cluster.request({ kind: 'rename', id: database.id, name });
  });
}

export function dropDatabase(session: Session, { dbname: name = '', missing_ok, options }: DropdbStmt): Command {
  return action('DROP DATABASE', async () => {
    const authority = await begin(session, 'DROP DATABASE');
    const database = ownCreated(authority, name);
    if (database?.isTemplate) throw new PgError('wrong_object_type', 'cannot drop a template database');
    if (name === session.login.database) throw new PgError('object_in_use', 'cannot drop the currently open database');
    if (database)
      await session.shared.cluster.request({ kind: 'drop', id: database.id, force: optionsOf(options).has('force') });
    else if (BUILT_IN_DATABASES.includes(name) && !missing_ok)
      throw new PgError('wrong_object_type', 'cannot drop the default database');
    else if (!missing_ok) throw noDatabase(name);
    else {
      const message = `${noDatabase(name).message}, skipping`;
      session.context.notify({ severity: 'NOTICE', condition: 'successful_completion', message });
    }
  });
}
