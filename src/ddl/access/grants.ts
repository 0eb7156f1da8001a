/** GRANT, REVOKE and ALTER DEFAULT PRIVILEGES. */

import type { AlterDefaultPrivilegesStmt, GrantStmt, Node, ObjectType } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { classOf, denied, type Securable } from '../../schema/authority.js';
import type { SchemaObject } from '../../schema/model.js';
import {
  type Grant,
  initialGrants,
  isSameGrant,
  type ObjectClass,
  PRIVILEGES_OF,
  PUBLIC,
  withGrants,
} from '../../schema/rights.js';
import { isRelation } from '../../schema/snapshot.js';
import {
  constantText,
  itemsOf,
  namesOf,
  nodeAs,
  nodesOf,
  optionsOf,
  relationName,
} from '../../translate/parse/nodes.js';
import { columnNamed, type Definition } from '../definition.js';
import { membersOf } from '../dependents.js';
import { findObject, objectKind, objectWord } from '../objects.js';
import { grantedDatabase } from './databases.js';
import { authorityOf, changeRules, knownRoles, requireMember, setRights } from './rules.js';

const CLASSES: Readonly<Partial<Record<ObjectType, ObjectClass>>> = {
  OBJECT_TABLE: 'table',
  OBJECT_SEQUENCE: 'sequence',
  OBJECT_FUNCTION: 'function',
  OBJECT_PROCEDURE: 'function',
  OBJECT_ROUTINE: 'function',
  OBJECT_SCHEMA: 'schema',
  OBJECT_DATABASE: 'database',
};

type Asked = Pick<Grant, 'privilege' | 'column'>;

/** Until a superuser is declared, what is not found is passed over: a dump may name objects that were not restored. */
export function lookUp(
  ddl: Definition,
  type: ObjectType | undefined,
  node: Node | undefined,
): SchemaObject | undefined {
  try {
    return findObject(ddl, type, node);
  } catch (error) {
    if (authorityOf(ddl).isEnforced || !(error instanceof PgError)) throw error;
    return ddl.skipOrFail(true, error);
  }
}

/** Everyone has these privileges, and nothing checks them. */
function unchecked(ddl: Definition, { is_grant }: GrantStmt, what: string): [] {
  if (!is_grant && authorityOf(ddl).isEnforced) throw unsupported(`REVOKE on ${what}`);
  if (!is_grant) ddl.warn(`privileges on ${what} are not kept, so REVOKE has no effect`);
  return [];
}

function objectsOf(statement: GrantStmt, ddl: Definition, on: ObjectClass): Securable[] {
  const { targtype, objtype, objects = [] } = statement;
  const { analyzer, schema, searchPath } = ddl;
  return objects.flatMap((node): Securable | Securable[] => {
    if (targtype === 'ACL_TARGET_ALL_IN_SCHEMA') {
      const place = lookUp(ddl, 'OBJECT_SCHEMA', node);
      const isOfKind = (member: SchemaObject): boolean =>
        on !== 'function' ||
        objtype === 'OBJECT_ROUTINE' ||
        (member.kind === 'function' && member.isProcedure === true) === (objtype === 'OBJECT_PROCEDURE');
      return place?.kind === 'schema'
        ? membersOf(ddl, place).filter((member) => classOf(member) === on && isOfKind(member))
        : [];
    }
    if (on === 'database') return grantedDatabase(ddl, constantText(node) ?? '');
    if (on === 'schema' && ['pg_catalog', 'information_schema'].includes(constantText(node) ?? ''))
      return unchecked(ddl, statement, 'the system catalog');
    const name = nodeAs(node, 'RangeVar');
    if (!name) return lookUp(ddl, objectKind(objtype) ? objtype : 'OBJECT_ROUTINE', node) ?? [];
    if (analyzer.registry.relation(relationName(name), analyzer.session))
      return unchecked(ddl, statement, 'the system catalog');
    const found = schema.findSequence(relationName(name), searchPath) ?? ddl.relation(name);
    if (on === 'sequence' && found?.kind !== on)
      throw new PgError('wrong_object_type', `"${name.relname}" is not a sequence`);
    return found ?? [];
  });
}

function privilegesAsked({ privileges }: GrantStmt, on: ObjectClass, object?: Securable): Asked[] {
  return (privileges ? nodesOf(privileges, 'AccessPriv') : [{}]).flatMap(({ priv_name, cols }) => {
    const word = priv_name === 'temp' ? 'TEMPORARY' : priv_name?.toUpperCase();
    const asked = PRIVILEGES_OF[cols ? 'column' : on].filter((privilege) => word === undefined || privilege === word);
    // PostgreSQL 17 added it, so its dumps have it.
    if (word === 'MAINTAIN' && on === 'table') return [];
    if (asked.length === 0)
      throw new PgError('invalid_grant_operation', `invalid privilege type ${word} for ${cols ? 'column' : on}`);
    if (!cols) return asked.map((privilege) => ({ privilege }));
    if (!object || object.kind === 'database' || !isRelation(object))
      throw new PgError('invalid_grant_operation', 'column privileges are only valid for relations');
    return namesOf(cols).flatMap((name) =>
      asked.map((privilege) => ({ privilege, column: columnNamed(object, name).number })),
    );
  });
}

/** Revoking a privilege on a table revokes it on its columns too. */
function changed(grants: readonly Grant[], given: readonly Grant[], { is_grant, grant_option }: GrantStmt): Grant[] {
  if (is_grant) return withGrants(grants, grant_option ? given.map((grant) => ({ ...grant, grantable: true })) : given);
  return grants.flatMap((grant) => {
    if (!given.some((one) => isSameGrant(grant, { ...one, column: one.column ?? grant.column }))) return grant;
    return grant_option ? { ...grant, grantable: undefined } : [];
  });
}

/** Those that the owner gave, or that follow from such a grant by a chain of grant options. */
export function supported(grants: readonly Grant[]): Grant[] {
  const found = new Set(grants.filter(({ grantor }) => grantor === undefined));
  for (const { grantee, privilege, column, grantable } of found) {
    for (const grant of grantable ? grants : [])
      if (grant.grantor === grantee && grant.privilege === privilege && (column ?? grant.column) === grant.column)
        found.add(grant);
  }
  return grants.filter((grant) => found.has(grant));
}

function grantOn(object: Securable, grantees: readonly string[], statement: GrantStmt, ddl: Definition): void {
  const authority = authorityOf(ddl);
  const { current } = authority;
  const { owner, grants } = authority.rightsOf(object);
  if (object.kind !== 'database' && object.kind !== 'schema') authority.require(current, object.namespace, 'USAGE');
  const asked = privilegesAsked(statement, classOf(object), object);
  const allowed = asked.flatMap((one): Omit<Grant, 'grantee'>[] => {
    if (authority.owns(current, object)) return [one];
    const option = grants.find(
      ({ grantee, privilege, column = one.column, grantable }) =>
        grantable && privilege === one.privilege && column === one.column && authority.inherited(current).has(grantee),
    );
    return option ? [{ ...one, grantor: option.grantee }] : [];
  });
  if (allowed.length < asked.length) {
    if (
      !PRIVILEGES_OF[classOf(object)].some((privilege) => authority.has(current, object, privilege, { column: 'any' }))
    )
      throw denied(`permission denied for ${authority.describe(object)}`);
    const outcome = statement.is_grant ? 'were granted' : 'could be revoked';
    ddl.warn(`${allowed.length === 0 ? 'no' : 'not all'} privileges ${outcome} for ${authority.describe(object)}`);
    if (allowed.length === 0) return;
  }
  const after = changed(
    grants,
    grantees.flatMap((grantee) => allowed.map((one) => ({ ...one, grantee }))),
    statement,
  );
  const kept = supported(after);
  if (kept.length < after.length && statement.behavior !== 'DROP_CASCADE')
    throw new PgError('dependent_objects_still_exist', 'dependent privileges exist', {
      hint: 'Use CASCADE to revoke them too.',
    });
  // What DuckDB's dialect or another program made goes to the first superuser who grants on it.
  const isUnclaimed = object.kind !== 'database' && !object.rights && owner === undefined && grants.length === 0;
  if (isUnclaimed)
    setRights(ddl, object, { owner: current, grants: withGrants(initialGrants(classOf(object), current), kept) });
  else setRights(ddl, object, { owner, grants: kept });
}

function granteesOf(statement: GrantStmt, ddl: Definition): string[] {
  const authority = authorityOf(ddl);
  const grantees = knownRoles(ddl, nodesOf(statement.grantees, 'RoleSpec'));
  if (statement.is_grant && statement.grant_option && grantees.includes(PUBLIC))
    throw new PgError('invalid_grant_operation', 'grant options can only be granted to roles');
  if (
    !statement.is_grant &&
    !authority.isEnforced &&
    grantees.some((name) => name === PUBLIC || authority.isConfigured(name))
  )
    ddl.warn(
      'the users of the configuration keep their full access',
      'Privileges bind them once some user has "superuser: true".',
    );
  return grantees;
}

export function grant(statement: GrantStmt, ddl: Definition): void {
  const on = statement.objtype && CLASSES[statement.objtype];
  const objects = on
    ? objectsOf(statement, ddl, on)
    : unchecked(ddl, statement, `a ${objectWord(statement.objtype).toLowerCase()}`);
  const grantees = granteesOf(statement, ddl);
  if (grantees.length > 0) for (const object of objects) grantOn(object, grantees, statement, ddl);
}

export function alterDefaults({ options, action = {} }: AlterDefaultPrivilegesStmt, ddl: Definition): void {
  const on = action.objtype && CLASSES[action.objtype];
  const grantees = granteesOf(action, ddl);
  if (!on) return void unchecked(ddl, action, 'a type');
  const named = optionsOf(options);
  const roles = named.has('roles')
    ? knownRoles(ddl, nodesOf(itemsOf(named.get('roles')?.arg), 'RoleSpec'))
    : [authorityOf(ddl).current];
  const places = itemsOf(named.get('schemas')?.arg).flatMap((node) => lookUp(ddl, 'OBJECT_SCHEMA', node)?.oid ?? []);
  if (on === 'schema' && named.has('schemas'))
    throw new PgError('invalid_grant_operation', 'cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS');
  const given = grantees.flatMap((grantee) => privilegesAsked(action, on).map((one) => ({ ...one, grantee })));
  for (const role of grantees.length > 0 ? roles : []) {
    requireMember(ddl, role);
    for (const schema of named.has('schemas') ? places : [undefined]) {
      changeRules(ddl, ({ defaults }) => {
        const known = defaults.find((one) => one.role === role && one.on === on && one.schema === schema);
        const initial = schema === undefined ? initialGrants(on, role) : [];
        const grants = changed(known?.grants ?? initial, given, action);
        const isInitial =
          grants.length === initial.length &&
          grants.every((one) => !one.grantable && initial.some((other) => isSameGrant(one, other)));
        return {
          defaults: [...defaults.filter((one) => one !== known), ...(isInitial ? [] : [{ role, schema, on, grants }])],
        };
      });
    }
  }
}
