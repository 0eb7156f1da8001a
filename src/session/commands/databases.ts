import type { CreatedbStmt, DefElem, DropdbStmt } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { storeOfCatalog } from '../../store/stores.js';
import { constantText, optionsOf } from '../../translate/parse/nodes.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action, warn } from './action.js';

/** Tools connect to these without creating them, and so reach the user's default database. */
const BUILT_IN = ['postgres', 'template0', 'template1'];
const LOCALE = /^(C|POSIX|C\.UTF-?8)$/i;

/** What an option may be set to. */
const OPTIONS: Readonly<Record<string, RegExp>> = {
  template: /^template[01]$/,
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
  if (value === undefined || (defname === 'owner' && value === session.login.user)) return;
  if (!['locale', 'lc_collate', 'lc_ctype'].includes(defname)) {
    if (!OPTIONS[defname]?.test(value)) throw unsupported(`a database with ${defname} ${value}`);
  } else if (!LOCALE.test(value))
    warn(session, { condition: 'warning', message: `the database will have the locale C.UTF-8, not ${value}` });
}

function requireAllowed({ transaction, shared, settings }: Session, command: string): void {
  transaction.requireAlone(command);
  settings.refuseIfReadOnly(command);
  if (storeOfCatalog(shared.database.defaultCatalog).sharing)
    throw unsupported(`${command} on a server with a lake`, 'Use a schema, or a second server with a lake of its own.');
}

export function createDatabase(session: Session, { dbname: name = '', options }: CreatedbStmt): Command {
  return action('CREATE DATABASE', () => {
    requireAllowed(session, 'CREATE DATABASE');
    if ([...BUILT_IN, session.login.user, session.login.database].includes(name))
      throw new PgError('duplicate_database', `database "${name}" already exists`);
    for (const option of optionsOf(options).values()) checkOption(session, option);
    return session.shared.databases.change({ action: 'create', name });
  });
}

export function dropDatabase(session: Session, { dbname: name = '', missing_ok, options }: DropdbStmt): Command {
  const { databases } = session.shared;
  return action('DROP DATABASE', async () => {
    requireAllowed(session, 'DROP DATABASE');
    if (name === session.login.database) throw new PgError('object_in_use', 'cannot drop the currently open database');
    if (missing_ok && !databases.names.includes(name))
      session.context.notify({
        severity: 'NOTICE',
        condition: 'successful_completion',
        message: `database "${name}" does not exist, skipping`,
      });
    else await databases.change({ action: 'drop', name, force: optionsOf(options).has('force') });
  });
}
