import { PRIVATE_CATALOG } from '../engine/api.js';
import { PgError } from '../pg/error.js';
import { type Cluster, canReach, type DatabaseRecord, defaultDatabase, userKey } from './cluster.js';
import type { SessionCluster } from './cluster-link.js';
import type { Namespace, Schema, SchemaObject, UserFunction } from './model.js';
import { catalogOf, isTemporary, plainNamespace } from './names.js';
import {
  type AccessRules,
  type Accounts,
  type Grant,
  grantsTo,
  initialGrants,
  type ObjectClass,
  PRIVILEGES_OF,
  type Privilege,
  PUBLIC,
  type Rights,
  type Role,
} from './rights.js';

/** The session's own. */
export const DATABASE = { kind: 'database' } as const;

/** What privileges are granted on. */
export type Securable = SchemaObject | typeof DATABASE | DatabaseRecord;

/** What the members of each predefined role may do to every object. */
export const PREDEFINED_ROLES: ReadonlyMap<string, readonly `${ObjectClass} ${Privilege}`[]> = new Map([
  ['pg_database_owner', []],
  ['pg_read_all_data', ['table SELECT', 'sequence SELECT', 'schema USAGE']],
  ['pg_write_all_data', ['table INSERT', 'table UPDATE', 'table DELETE', 'sequence UPDATE', 'schema USAGE']],
]);

export const classOf = ({ kind }: Securable): ObjectClass =>
  kind === 'view' || kind === 'materialized view' ? 'table' : kind;

export const denied = (message: string, hint?: string): PgError =>
  new PgError('insufficient_privilege', message, { hint });

/** The schema whose record holds the rules. DuckDB cannot drop it. */
export function rulesHolder(schema: Schema): Namespace {
  const plain = plainNamespace(schema.defaultCatalog, 'main', schema.defaultCatalog);
  const found = schema.objectWithOid(plain.oid);
  return found?.kind === 'schema' ? found : plain;
}

interface Asker {
  readonly user: string;
  readonly database: string;
  readonly accounts: Accounts;
  readonly cluster: SessionCluster;
  readonly schema: Schema;
  readonly definer?: string | undefined;
  setting(name: string): string | undefined;
}

export interface Wanted {
  /** A column's number, or any column. Without it, only a grant on the whole object counts. */
  readonly column?: number | 'any';
  readonly grantable?: boolean;
}

/** Answers who may do what, as of one schema. */
export class Authority {
  readonly #session: Asker;
  readonly #inherited = new Map<string, ReadonlySet<string>>();
  readonly #isOfServer: boolean;
  readonly schema: Schema;
  readonly cluster: Cluster;
  /** Absent until the first statement about roles or privileges. */
  readonly rules: AccessRules | undefined;

  constructor(session: Asker, schema = session.schema, cluster = session.cluster.current, isOfServer = false) {
    this.#session = session;
    this.#isOfServer = isOfServer;
    this.cluster = cluster;
    this.schema = schema;
    this.rules = rulesHolder(schema).accessRules;
  }

  /** For what is common to all databases, where having one to oneself gives no rights. */
  get ofServer(): Authority {
    return new Authority(this.#session, this.schema, this.cluster, true);
  }

  get defaultDatabase(): DatabaseRecord {
    const { user, accounts } = this.#session;
    const plain = defaultDatabase(
      this.schema.defaultCatalog === PRIVATE_CATALOG ? userKey(user, accounts.login) : undefined,
    );
    return this.cluster.databases.find(({ id }) => id === plain.id) ?? plain;
  }

  /** The session's own. One that has just been dropped is closed to all. */
  get database(): DatabaseRecord {
    const { databaseId: id } = this.#session.cluster;
    if (id === undefined) return this.defaultDatabase;
    const dropped = { ...DATABASE, id, name: this.#session.database, rights: { grants: [] } };
    return this.cluster.databases.find((one) => one.id === id) ?? dropped;
  }

  /** Those that the user can reach by some name. */
  get databases(): DatabaseRecord[] {
    const { user, accounts } = this.#session;
    const created = this.cluster.databases.filter((one) => one.name !== '' && canReach(one, user, accounts.login));
    return [this.defaultDatabase, ...created];
  }

  /** The default database goes by the name that reached it, unless that has been created since. */
  nameOf({ name }: DatabaseRecord): string {
    const { database } = this.#session;
    return name || (this.databases.some((one) => one.name === database) ? 'postgres' : database);
  }

  /** Whether the configuration declares a superuser. Until it does, all its users are superusers. */
  get isEnforced(): boolean {
    return this.#session.accounts.superusers.length > 0;
  }

  /** Privileges bind the users of a lake, but which of its objects stay open has yet to be written down. */
  get lacksRules(): boolean {
    return this.isEnforced && !this.rules && this.schema.defaultCatalog !== PRIVATE_CATALOG;
  }

  /** `current_user`. */
  get current(): string {
    const role = this.#session.setting('role') ?? 'none';
    return this.#session.definer ?? (role === 'none' ? this.#session.user : role);
  }

  /** Whether the session still has a right to its current role. */
  get mayAct(): boolean {
    // Whoever has a database to themselves can give its routines any owner, so those lend no rights beyond it.
    const isLent =
      this.#session.definer !== undefined && !(this.#isOfServer && this.schema.defaultCatalog === PRIVATE_CATALOG);
    return this.mayBecome(isLent ? this.#session.user : this.current);
  }

  get isRestricted(): boolean {
    return !this.isSuperuser(this.current) || !this.mayAct;
  }

  get names(): string[] {
    const made = this.cluster.roles.map(({ name }) => name);
    return [...new Set([this.#session.user, ...PREDEFINED_ROLES.keys(), ...this.#session.accounts.users, ...made])];
  }

  asOf(schema: Schema): Authority {
    return new Authority(this.#session, schema);
  }

  /** The role that a routine runs as, if not its caller. One without an owner lends no rights. */
  definerOf(routine: UserFunction): string | undefined {
    return routine.securityDefiner ? this.rightsOf(routine).owner : undefined;
  }

  isConfigured(name: string): boolean {
    return this.#session.accounts.users.includes(name);
  }

  /** One that SQL made. A user of the configuration takes the place of such a role, and keeps its grants. */
  role(name: string): Role | undefined {
    return this.isConfigured(name) ? undefined : this.cluster.roles.find((role) => role.name === name);
  }

  exists(name: string): boolean {
    return this.isConfigured(name) || PREDEFINED_ROLES.has(name) || this.role(name) !== undefined;
  }

  isSuperuser(name: string): boolean {
    const { accounts, user } = this.#session;
    // Without a lake, a user has a database to themselves.
    if (name === user && this.schema.defaultCatalog === PRIVATE_CATALOG && !this.#isOfServer) return true;
    if (!this.isConfigured(name)) return this.role(name)?.attributes.rolsuper === true;
    return !this.isEnforced || accounts.superusers.includes(name);
  }

  #reached(name: string, passesOn: (member: string) => boolean): Set<string> {
    const found = new Set([name]);
    for (const one of found)
      for (const { role, member } of this.cluster.memberships) if (member === one && passesOn(one)) found.add(role);
    const owner = this.database.rights?.owner;
    if (owner !== undefined && found.has(owner) && passesOn(owner)) found.add('pg_database_owner');
    return found;
  }

  /** The role itself, and all that it is a member of. */
  memberships(name: string): ReadonlySet<string> {
    return this.#reached(name, () => true);
  }

  /** The roles whose privileges it has without SET ROLE. */
  inherited(name: string): ReadonlySet<string> {
    const found =
      this.#inherited.get(name) ?? this.#reached(name, (one) => this.role(one)?.attributes.rolinherit !== false);
    this.#inherited.set(name, found);
    return found;
  }

  isMember(member: string, role: string): boolean {
    return this.isSuperuser(member) || this.memberships(member).has(role);
  }

  isAdmin(member: string, role: string): boolean {
    const own = this.memberships(member);
    const administers = this.cluster.memberships.some((one) => one.admin && one.role === role && own.has(one.member));
    return this.isSuperuser(member) || administers;
  }

  mayBecome(role: string): boolean {
    const { user, accounts } = this.#session;
    const wasDropped = accounts.login && accounts.login.roleId !== this.role(user)?.id;
    return !wasDropped && (role === user || (this.exists(role) && this.isMember(user, role)));
  }

  rightsOf(object: Securable): { readonly owner?: string; readonly grants: readonly Grant[] } {
    const { owner, grants } = this.#recorded(object);
    return { owner, grants: grants ?? initialGrants(classOf(object), owner) };
  }

  #recorded(object: Securable): Rights {
    if (object.kind === 'database') return ('id' in object ? object : this.database).rights ?? {};
    // A member's copy of its schema may be older than the schema's record.
    const { rights } = this.schema.objectWithOid(object.oid) ?? object;
    if (rights) return rights;
    if (catalogOf(object) !== this.schema.defaultCatalog) return { owner: this.#session.user };
    const isOpen = !this.rules || this.rules.open.includes(object.oid);
    return isOpen ? { grants: grantsTo(PUBLIC, PRIVILEGES_OF[classOf(object)]) } : {};
  }

  /** Whether it has no owner, and nothing has been revoked from PUBLIC. */
  isOpen(object: Securable): boolean {
    const on = classOf(object);
    const { owner, grants } = this.rightsOf(object);
    const isPublic = (wanted: Privilege): boolean =>
      grants.some(({ grantee, privilege, column }) => grantee === PUBLIC && privilege === wanted && !column);
    return (
      owner === undefined &&
      (on === 'table' || on === 'sequence' || on === 'schema') &&
      PRIVILEGES_OF[on].every(isPublic)
    );
  }

  owns(role: string, object: Securable): boolean {
    const { owner } = this.rightsOf(object);
    return this.isSuperuser(role) || (owner !== undefined && this.inherited(role).has(owner));
  }

  has(role: string, object: Securable, privilege: Privilege, { column, grantable }: Wanted = {}): boolean {
    if (this.isSuperuser(role) || (grantable && this.owns(role, object))) return true;
    const roles = this.inherited(role);
    if (!grantable) {
      if (object.kind === 'schema' && isTemporary(object))
        return privilege === 'USAGE' || this.has(role, DATABASE, 'TEMPORARY');
      for (const one of roles) if (PREDEFINED_ROLES.get(one)?.includes(`${classOf(object)} ${privilege}`)) return true;
    }
    return this.rightsOf(object).grants.some(
      (grant) =>
        grant.privilege === privilege &&
        (grant.grantee === PUBLIC || roles.has(grant.grantee)) &&
        (grant.column === undefined || column === 'any' || grant.column === column) &&
        (grant.grantable || !grantable),
    );
  }

  describe(object: Securable): string {
    if (object.kind !== 'database') return `${object.kind} ${object.name}`;
    return `database ${'id' in object ? this.nameOf(object) : this.#session.database}`;
  }

  require(role: string, object: Securable, privilege: Privilege, wanted?: Wanted): void {
    if (!this.has(role, object, privilege, wanted)) throw denied(`permission denied for ${this.describe(object)}`);
  }

  /** Anyone may change or drop a table that is still open. */
  mayChange(role: string, object: SchemaObject): boolean {
    return this.owns(role, object) || (object.kind !== 'schema' && this.isOpen(object));
  }

  requireOwner(role: string, object: SchemaObject): void {
    if (!this.mayChange(role, object)) throw denied(`must be owner of ${this.describe(object)}`);
  }
}
