/** Who owns an object, and the check that a definition changes only what its role may. */

import type { AlterOwnerStmt, DropOwnedStmt, Node, ReassignOwnedStmt, RoleSpec } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { Authority, classOf, DATABASE, denied } from '../../schema/authority.js';
import type { Schema, SchemaObject, UserFunction } from '../../schema/model.js';
import { MARK } from '../../schema/names.js';
import { type Grant, initialGrants, movedGrant, PUBLIC, withGrants } from '../../schema/rights.js';
import { isRelation } from '../../schema/snapshot.js';
import { constantText, findAll, nodeAs, nodesOf, relationName } from '../../translate/parse/nodes.js';
import type { Definition } from '../definition.js';
import { dropObject } from '../dependents.js';
import { objectKind, objectWord } from '../objects.js';
import { alterDatabaseOwner, reassignDatabases } from './databases.js';
import { lookUp, supported } from './grants.js';
import { forgetFormerUsers } from './roles.js';
import {
  allObjects,
  authorityOf,
  changeRules,
  dependentOf,
  existingRole,
  knownRoles,
  nameOfRole,
  noRole,
  requireMember,
  setRights,
} from './rules.js';
import { refuseImpureCalls } from './stored-calls.js';

function setOwner(ddl: Definition, object: SchemaObject, owner: string): void {
  const authority = authorityOf(ddl);
  const { owner: old, grants } = authority.rightsOf(object);
  if (owner === old) return;
  const moved = (grant: Grant): Grant => movedGrant(grant, old, owner);
  // An object that was open to all stops being so.
  const kept =
    old === undefined
      ? [...initialGrants(classOf(object), owner), ...grants.filter(({ grantee }) => grantee !== PUBLIC)]
      : grants;
  const hasGrants = ddl.schema.objectWithOid(object.oid)?.rights?.grants !== undefined;
  setRights(ddl, object, { owner, grants: hasGrants ? withGrants([], kept.map(moved)) : undefined });
  for (const sequence of ddl.schema.sequences)
    if (sequence.ownedBy?.table === object.oid) setOwner(ddl, sequence, owner);
}

function changeOwner(ddl: Definition, object: SchemaObject | undefined, spec: RoleSpec | undefined): void {
  const [owner] = knownRoles(ddl, spec ? [spec] : []);
  if (!object || owner === undefined) return;
  const authority = authorityOf(ddl);
  const { current } = authority;
  if (!authority.owns(current, object)) throw denied(`must be owner of ${authority.describe(object)}`);
  requireMember(ddl, existingRole(ddl, owner));
  if (authority.isRestricted && object.kind === 'schema') authority.require(current, DATABASE, 'CREATE');
  else if (authority.isRestricted && object.kind !== 'schema') authority.require(owner, object.namespace, 'CREATE');
  // A restored dump says this of `public`, which must stay as open as it was.
  if (owner !== 'pg_database_owner' || authority.isEnforced) setOwner(ddl, object, owner);
}

export function alterOwner({ objectType, object, newowner }: AlterOwnerStmt, ddl: Definition): void {
  if (objectType === 'OBJECT_DATABASE')
    alterDatabaseOwner(ddl, constantText(object) ?? '', knownRoles(ddl, newowner ? [newowner] : [])[0]);
  else if (objectKind(objectType)) changeOwner(ddl, lookUp(ddl, objectType, object), newowner);
  else if (authorityOf(ddl).isEnforced) throw unsupported(`an owner for a ${objectWord(objectType).toLowerCase()}`);
}

/** A user who has left the configuration is no role, but may still own objects. */
function formerOwners(ddl: Definition, specs: readonly Node[] | undefined): string[] {
  return nodesOf(specs, 'RoleSpec').map((spec) => {
    const name = nameOfRole(ddl, spec);
    if (name === PUBLIC || !(authorityOf(ddl).exists(name) || dependentOf(ddl, name))) throw noRole(name || 'public');
    requireMember(ddl, name);
    return name;
  });
}

const ownedBy = (ddl: Definition, roles: readonly string[]): SchemaObject[] =>
  allObjects(ddl.schema).filter(({ rights }) => rights?.owner !== undefined && roles.includes(rights.owner));

export function reassignOwned({ roles, newrole }: ReassignOwnedStmt, ddl: Definition): void {
  const owner = existingRole(ddl, nameOfRole(ddl, newrole));
  requireMember(ddl, owner);
  const former = formerOwners(ddl, roles);
  for (const object of ownedBy(ddl, former)) setOwner(ddl, object, owner);
  reassignDatabases(ddl, former, owner);
}

export function dropOwned({ roles: specs, behavior }: DropOwnedStmt, ddl: Definition): void {
  const roles = formerOwners(ddl, specs);
  const before = ddl.schema;
  const owned = ownedBy(ddl, roles).toSorted((a, b) => Number(a.kind === 'schema') - Number(b.kind === 'schema'));
  const along = owned.map(({ oid }) => oid);
  for (const oid of along) {
    const object = ddl.schema.objectWithOid(oid);
    if (object) dropObject(ddl, object, behavior === 'DROP_CASCADE', along);
  }
  checkEdits(ddl, before);
  forgetRemoved(ddl, before);
  const others = (grants: readonly Grant[]): Grant[] => grants.filter(({ grantee }) => !roles.includes(grantee));
  for (const object of [...authorityOf(ddl).databases, ...allObjects(ddl.schema)]) {
    const { owner, grants } = authorityOf(ddl).rightsOf(object);
    // A database is not dropped, and its owner keeps their privileges.
    if (object.kind === 'database' && owner !== undefined && roles.includes(owner)) continue;
    if (others(grants).length < grants.length) setRights(ddl, object, { owner, grants: supported(others(grants)) });
  }
  changeRules(ddl, ({ defaults }) => ({
    defaults: defaults
      .filter(({ role }) => !roles.includes(role))
      .map((one) => ({ ...one, grants: others(one.grants) }))
      .filter(({ schema, grants }) => schema === undefined || grants.length > 0),
  }));
  forgetFormerUsers(ddl, roles);
}

/** DuckDB ignores the case of names, and a relation finds its record by a mark. By neither may one object pass for another. */
function refuseLookalike({ schema }: Definition, object: SchemaObject): void {
  const placeOf = (one: SchemaObject): number | string => (one.kind === 'schema' ? one.catalog : one.namespace.oid);
  const others: readonly SchemaObject[] = object.kind === 'schema' ? schema.namespaces : schema.relations;
  const twin = others.find(
    (one) =>
      one.name !== object.name &&
      one.name.toLowerCase() === object.name.toLowerCase() &&
      placeOf(one) === placeOf(object),
  );
  if (twin) throw denied(`permission denied: "${object.name}" differs from "${twin.name}" only in case`);
  const texts = isRelation(object) ? [...object.columns.map(({ name }) => name), object.definition?.source ?? ''] : [];
  if ([object.name, ...texts].some((text) => MARK.test(text)))
    throw denied('permission denied: "duckgres_oid_" is reserved');
}

/** Other roles' statements may find a new function by its name, and run it with their rights. */
function checkFunction(authority: Authority, routine: UserFunction, old: SchemaObject | undefined): void {
  const previous = old?.kind === 'function' ? old : undefined;
  if (routine.leakproof && !previous?.leakproof) throw denied('only superuser can define a leakproof function');
  const { owner, grants } = authority.rightsOf(routine.namespace);
  const roles = authority.inherited(authority.current);
  const isGranted = grants.some(({ grantee, privilege }) => privilege === 'CREATE' && roles.has(grantee));
  if (owner === undefined && !isGranted && previous?.sql !== routine.sql)
    throw denied(
      `permission denied for schema ${routine.namespace.name}`,
      'In a schema without an owner, a function needs CREATE that was granted to the role itself.',
    );
}

function checkEdits(ddl: Definition, before: Schema): void {
  const authority = new Authority(ddl.analyzer.session, before);
  if (!authority.isRestricted) return;
  const role = authority.current;
  const edited = new Set(ddl.edits.map(({ object }) => object.oid));
  // That needs the privilege TRIGGER instead, which planner/access has checked.
  const addsTrigger = 'CreateTrigStmt' in (ddl.analyzer.statement.node ?? {});
  refuseImpureCalls(ddl, before);
  const mayEdit = (old: SchemaObject): boolean => {
    if (authority.mayChange(role, old)) return true;
    if (old.kind === 'schema') return false;
    if (!ddl.schema.objectWithOid(old.oid) && authority.owns(role, old.namespace)) return true;
    // Another role's view follows what it reads, when that is renamed or dropped.
    const sources = isRelation(old) ? old.dependsOn.filter((oid) => edited.has(oid) && oid !== old.oid) : [];
    return sources.flatMap((oid) => before.objectWithOid(oid) ?? []).some(mayEdit);
  };
  for (const oid of edited) {
    const [old, now] = [before.objectWithOid(oid), ddl.schema.objectWithOid(oid)];
    if (old && old.kind !== 'schema' && !(isRelation(old) && old.definition))
      authority.require(role, old.namespace, 'USAGE');
    if (now) refuseLookalike(ddl, now);
    if (old && !mayEdit(old) && !addsTrigger) authority.requireOwner(role, old);
    if (now?.kind === 'function') checkFunction(authority, now, old);
    if (now?.kind === 'schema' && !old) authority.require(role, DATABASE, 'CREATE');
    const place = now?.kind === 'schema' ? undefined : now?.namespace;
    const hasMoved = old?.kind === 'schema' || old?.namespace.oid !== place?.oid;
    if (place && hasMoved && before.objectWithOid(place.oid)) authority.require(role, place, 'CREATE');
    // Or anyone could make an open view say something else, with its readers' rights.
    if (
      old &&
      now &&
      isRelation(old) &&
      old.definition &&
      'ViewStmt' in (ddl.analyzer.statement.node ?? {}) &&
      !authority.owns(role, old)
    )
      throw denied(`must be owner of ${authority.describe(old)}`);
  }
}

/** Some OIDs follow from a name, so a later object of that name must not find these. */
function forgetRemoved(ddl: Definition, before: Schema): void {
  const { rules } = authorityOf(ddl);
  const removed = ddl.edits
    .map(({ object }) => object.oid)
    .filter((oid) => before.objectWithOid(oid) && !ddl.schema.objectWithOid(oid));
  const isRemoved = (oid: number | undefined): boolean => oid !== undefined && removed.includes(oid);
  if (removed.length === 0 || !(rules?.open.some(isRemoved) || rules?.defaults.some(({ schema }) => isRemoved(schema))))
    return;
  changeRules(ddl, ({ open, defaults }) => ({
    open: open.filter((oid) => !isRemoved(oid)),
    defaults: defaults.filter(({ schema }) => !isRemoved(schema)),
  }));
}

/** A renamed schema is a new object. */
function followSchema(ddl: Definition, before: Schema, from: string | undefined, to: string | undefined): void {
  const [old, now] = [before.findNamespace({ schema: from }), ddl.schema.findNamespace({ schema: to })];
  if (!old || !now) return;
  const authority = new Authority(ddl.analyzer.session, before);
  setRights(ddl, now, old.rights ?? authority.rightsOf(old));
  if (authority.rules?.defaults.some(({ schema }) => schema === old.oid))
    changeRules(ddl, ({ defaults }) => ({
      defaults: defaults.map((one) => (one.schema === old.oid ? { ...one, schema: now.oid } : one)),
    }));
}

function refuseViewOptions(node: Node, ddl: Definition): void {
  for (const { defname, arg } of findAll(
    nodeAs(node, 'ViewStmt')?.options ?? nodeAs(node, 'AlterTableStmt')?.cmds,
    'DefElem',
  )) {
    const isOn = !/^(f|false|off|no|0)$/i.test(constantText(arg) ?? 'on');
    const isReset =
      findAll(node, 'AlterTableCmd').every(({ subtype }) => subtype === 'AT_ResetRelOptions') && !('ViewStmt' in node);
    if (isOn && !isReset && defname === 'security_barrier' && authorityOf(ddl).isEnforced)
      throw unsupported(`a view with ${defname}`);
  }
}

/** Follows each definition that is not itself about privileges. `before` is the schema as it was. */
export function settleAccess(node: Node, ddl: Definition, before: Schema): void {
  refuseViewOptions(node, ddl);
  checkEdits(ddl, before);
  const { renameType, subname, newname } = nodeAs(node, 'RenameStmt') ?? {};
  if (renameType === 'OBJECT_SCHEMA') followSchema(ddl, before, subname, newname);
  forgetRemoved(ddl, before);
  const { authrole } = nodeAs(node, 'CreateSchemaStmt') ?? {};
  if (authrole)
    for (const oid of new Set(ddl.edits.map(({ object }) => object.oid)))
      if (!before.objectWithOid(oid)) changeOwner(ddl, ddl.schema.objectWithOid(oid), authrole);
  const { relation, cmds } = nodeAs(node, 'AlterTableStmt') ?? {};
  for (const { subtype, newowner } of nodesOf(cmds, 'AlterTableCmd')) {
    if (subtype !== 'AT_ChangeOwner' || !relation) continue;
    const { schema, searchPath } = ddl;
    changeOwner(
      ddl,
      schema.findRelation(relationName(relation), searchPath) ??
        schema.findSequence(relationName(relation), searchPath),
      newowner,
    );
  }
}
