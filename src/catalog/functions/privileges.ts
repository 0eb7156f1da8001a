/** `has_table_privilege` and its like. Each may be given a role first, by name or OID. */

import { PgError } from '../../pg/error.js';
import type { Securable } from '../../schema/authority.js';
import { type ObjectClass, PRIVILEGES_OF, type Privilege, PUBLIC } from '../../schema/rights.js';
import { required } from '../../translate/parse/nodes.js';
import type { Catalog } from '../catalog.js';
import { databaseNamed, databaseWithOid } from '../rows/databases.js';
import { roleOid, roleWithOid } from '../rows/rights.js';
import { NAME_KINDS, oidNamed } from './names.js';

type Lookup = (catalog: Catalog, ...args: string[]) => string | number | boolean | undefined;

const READING: readonly Privilege[] = ['SELECT', 'USAGE', 'CONNECT', 'EXECUTE'];
const isOid = (text: string): boolean => /^\d+$/.test(text);

function roleOf(catalog: Catalog, given: string | undefined): string {
  const { authority } = catalog;
  if (given === undefined) return authority.current;
  if (authority.exists(given)) return given;
  if (isOid(given) || given === 'public') return roleWithOid(catalog, Number(given)) ?? PUBLIC;
  throw new PgError('undefined_object', `role "${given}" does not exist`);
}

/** Each word of a list such as 'SELECT, UPDATE WITH GRANT OPTION', and whether it asks for the option. */
function wordsOf<Word extends string>(list: string, known: readonly Word[]): [Word, boolean][] {
  return list.split(',').map((item) => {
    const [text = '', option] = item
      .trim()
      .toUpperCase()
      .split(/ WITH (GRANT|ADMIN) OPTION$/);
    const word = known.find((one) => one === (text === 'TEMP' ? 'TEMPORARY' : text));
    if (!word) throw new PgError('invalid_parameter_value', `unrecognized privilege type: "${item.trim()}"`);
    return [word, option !== undefined];
  });
}

/** Gives nothing for one of the system's objects. */
function objectOf(catalog: Catalog, on: ObjectClass, text: string): Securable | undefined {
  if (on === 'database')
    return (isOid(text) ? databaseWithOid(catalog, Number(text)) : undefined) ?? databaseNamed(catalog, text);
  if (on === 'type') return undefined;
  if (on === 'function')
    return catalog.schema.objectWithOid(Number(isOid(text) ? text : NAME_KINDS.regprocedure?.find(catalog, text)));
  const kind = required(NAME_KINDS[on === 'schema' ? 'regnamespace' : 'regclass']);
  return catalog.schema.objectWithOid(oidNamed(catalog, kind, on === 'schema' && !isOid(text) ? `"${text}"` : text));
}

const OID_KINDS: Partial<Record<ObjectClass, string>> = {
  table: 'regclass',
  sequence: 'regclass',
  schema: 'regnamespace',
};

/** An OID that nothing has gives NULL, so that a query over the catalog survives a DROP. */
function isGone(catalog: Catalog, on: ObjectClass, text: string): boolean {
  const kind = NAME_KINDS[OID_KINDS[on] ?? ''];
  return kind !== undefined && isOid(text) && kind.show(catalog, Number(text)) === undefined;
}

function holds(
  catalog: Catalog,
  role: string,
  object: Securable | undefined,
  words: [Privilege, boolean][],
  column?: number | 'any',
): boolean {
  const { authority, session } = catalog;
  const onlyReads = role === session.user && session.setting('default_transaction_read_only') === 'on';
  return words.some(([privilege, grantable]) => {
    if (onlyReads && !READING.includes(privilege)) return false;
    if (object) return authority.has(role, object, privilege, { column, grantable });
    return authority.isSuperuser(role) || (READING.includes(privilege) && !grantable);
  });
}

function onObject(on: ObjectClass, column?: 'any'): Lookup {
  return (catalog, ...args) => {
    const [list = '', name = '', role] = args.toReversed();
    const who = roleOf(catalog, role);
    const words = wordsOf(list, PRIVILEGES_OF[column ? 'column' : on]);
    const object = objectOf(catalog, on, name);
    return object || !isGone(catalog, on, name) ? holds(catalog, who, object, words, column) : undefined;
  };
}

const onColumn: Lookup = (catalog, ...args) => {
  const [list = '', name = '', tableName = '', role] = args.toReversed();
  const who = roleOf(catalog, role);
  const object = objectOf(catalog, 'table', tableName);
  if (!object && isGone(catalog, 'table', tableName)) return undefined;
  const table = object && 'columns' in object ? object : undefined;
  const column = table?.columns.find((one) => one.name === name || String(one.number) === name);
  if (table && !column && /^-?\d+$/.test(name)) return undefined;
  if (table && !column)
    throw new PgError('undefined_column', `column "${name}" of relation "${table.name}" does not exist`);
  return holds(catalog, who, object, wordsOf(list, PRIVILEGES_OF.column), column?.number);
};

const onUnchecked: Lookup = (catalog, ...args) => {
  const [list = '', , role] = args.toReversed();
  return holds(catalog, roleOf(catalog, role), undefined, wordsOf(list, PRIVILEGES_OF.schema));
};

const hasRole: Lookup = (catalog, ...args) => {
  const { authority } = catalog;
  const [list = '', name, given] = args.toReversed();
  const [member, role] = [roleOf(catalog, given), roleOf(catalog, name)];
  return wordsOf(list, ['MEMBER', 'USAGE']).some(([word, asAdmin]) => {
    if (asAdmin) return authority.isAdmin(member, role);
    return word === 'MEMBER'
      ? authority.isMember(member, role)
      : authority.isSuperuser(member) || authority.inherited(member).has(role);
  });
};

const TESTS: Readonly<Record<string, Lookup>> = {
  has_table_privilege: onObject('table'),
  has_sequence_privilege: onObject('sequence'),
  has_any_column_privilege: onObject('table', 'any'),
  has_schema_privilege: onObject('schema'),
  has_database_privilege: onObject('database'),
  has_function_privilege: onObject('function'),
  has_type_privilege: onObject('type'),
  has_language_privilege: onUnchecked,
  has_tablespace_privilege: onUnchecked,
  has_server_privilege: onUnchecked,
  has_foreign_data_wrapper_privilege: onUnchecked,
  pg_has_role: hasRole,
};

export const PRIVILEGE_LOOKUPS: Readonly<Record<string, Lookup>> = {
  'current_user|current_role|user|getpgusername() name': ({ authority }) => authority.current,
  'session_user() name': ({ session }) => session.user,
  'pg_get_userbyid(oid) name': (catalog, oid) => roleWithOid(catalog, Number(oid)) ?? `unknown (OID=${oid})`,
  /** For a name as an `aclitem` has it. */
  'duckgres_acl_role(text) oid': (catalog, name) =>
    name === PUBLIC
      ? 0
      : roleOid(
          catalog,
          name.replace(/^"(.*)"$/s, (_, inner: string) => inner.replaceAll('""', '"')),
        ),
  'has_column_privilege(any, any, text) bool': onColumn,
  'has_column_privilege(any, any, any, text) bool': onColumn,
  ...Object.fromEntries(
    Object.entries(TESTS).flatMap(([name, test]) =>
      ['any, text', 'any, any, text'].map((types) => [`${name}(${types}) bool`, test]),
    ),
  ),
};
