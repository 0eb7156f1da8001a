import { randomUUID } from 'node:crypto';
import type { CreatedbStmt, DefElem, DropdbStmt } from '@pgsql/types';
import { serverAuthority } from '../../ddl/access/cluster.js';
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
  connection_limit: /^-1$/,
  allow_connections: /^(true|on|1)$/i,
  is_template: /^(false|off|0)$/i,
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

function newDatabase(
  { login }: Session,
  authority: Authority,
  name: string,
  owner: string | undefined,
): DatabaseRecord {
  const { user, accounts } = login;
  const { creator } = authority.defaultDatabase;
  // Without a lake, each user of the configuration may have databases of their own.
  const judge = creator !== undefined && authority.isConfigured(user) ? authority : serverAuthority(authority);
  if (!mayCreateDatabases(judge)) throw denied('permission denied to create database');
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
  if (!authority.owns(authority.current, template)) throw denied(`permission denied to copy database "${name}"`);
  if (template.name === '' || template.id === authority.database.id)
    throw unsupported('the default or the open database as a template');
  return template.id;
}

export function createDatabase(session: Session, { dbname: name = '', options: nodes }: CreatedbStmt): Command {
  return action('CREATE DATABASE', async () => {
    const authority = await begin(session, 'CREATE DATABASE');
    const options = optionsOf(nodes);
    const database = newDatabase(session, authority, name, constantText(options.get('owner')?.arg));
    const template = templateNamed(authority, constantText(options.get('template')?.arg));
    const { user, database: open } = session.login;
    if ([...BUILT_IN_DATABASES, user, open].includes(name) || authority.databases.some((one) => one.name === name))
      throw new PgError('duplicate_database', `database "${name}" already exists`);
    for (const option of options.values()) checkOption(session, option);
    await session.shared.cluster.request({ kind: 'create', database, template });
  });
}

export function dropDatabase(session: Session, { dbname: name = '', missing_ok, options }: DropdbStmt): Command {
  return action('DROP DATABASE', async () => {
    const authority = await begin(session, 'DROP DATABASE');
    const database = authority.databases.find((one) => one.name === name);
    if (database && !(authority.mayBecome(authority.current) && authority.owns(authority.current, database)))
      throw denied(`must be owner of database ${name}`);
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
