/** Roles and privileges as they are stored: `Rights` in each object's record, and `AccessRules` in that of the schema `public`. */

/** As a grantee, every role. No role can have this name. */
export const PUBLIC = '';

/** Each privilege's letter in an `aclitem`, in PostgreSQL's order. */
export const PRIVILEGE_LETTERS = {
  INSERT: 'a',
  SELECT: 'r',
  UPDATE: 'w',
  DELETE: 'd',
  TRUNCATE: 'D',
  REFERENCES: 'x',
  TRIGGER: 't',
  EXECUTE: 'X',
  USAGE: 'U',
  CREATE: 'C',
  TEMPORARY: 'T',
  CONNECT: 'c',
} as const;

export type Privilege = keyof typeof PRIVILEGE_LETTERS;
export type ObjectClass = 'table' | 'sequence' | 'function' | 'type' | 'schema' | 'database';

export const PRIVILEGES_OF: Readonly<Record<ObjectClass | 'column', readonly Privilege[]>> = {
  table: ['INSERT', 'SELECT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER'],
  column: ['INSERT', 'SELECT', 'UPDATE', 'REFERENCES'],
  sequence: ['SELECT', 'UPDATE', 'USAGE'],
  function: ['EXECUTE'],
  type: ['USAGE'],
  schema: ['USAGE', 'CREATE'],
  database: ['CREATE', 'TEMPORARY', 'CONNECT'],
};

const OPEN_AT_FIRST: Partial<Record<ObjectClass, readonly Privilege[]>> = {
  function: ['EXECUTE'],
  type: ['USAGE'],
  database: ['TEMPORARY', 'CONNECT'],
};

export interface Grant {
  readonly grantee: string;
  readonly privilege: Privilege;
  /** Absent where it is the owner, whoever that is. */
  readonly grantor?: string;
  readonly grantable?: boolean;
  /** The column's number; absent for the whole object. */
  readonly column?: number;
}

export interface Rights {
  /** Absent for an object from before privileges were kept. */
  readonly owner?: string;
  /** Absent while they are `initialGrants`. */
  readonly grants?: readonly Grant[];
}

export interface Role {
  readonly name: string;
  /** Random, so that a later role of the same name is not taken for it. */
  readonly id: string;
  /** Random, and new for each password. */
  readonly passwordId?: string;
  /** By their columns in `pg_roles`, such as `rolsuper`. */
  readonly attributes: Readonly<Record<string, boolean | number>>;
  /** Each is `name=value`. */
  readonly settings?: readonly string[];
  /** Those for one database, by its id. */
  readonly settingsIn?: Readonly<Record<string, readonly string[]>>;
}

export interface Membership {
  readonly role: string;
  readonly member: string;
  readonly grantor: string;
  readonly admin: boolean;
}

/** Without a schema, they replace the initial grants of the role's new objects. With one, they add to them. */
export interface DefaultGrants {
  readonly role: string;
  readonly schema?: number;
  readonly on: ObjectClass;
  readonly grants: readonly Grant[];
}

export interface AccessRules {
  /** These three are as an earlier release left them. They are handed to the cluster once, and never changed. */
  readonly roles: readonly Role[];
  readonly memberships: readonly Membership[];
  readonly database?: Rights;
  readonly defaults: readonly DefaultGrants[];
  /** OIDs of the objects that had no owner when these rules were first written. They stay open; a later one without an owner is closed. */
  readonly open: readonly number[];
}

/** Which role and password a client's password was checked against. */
export interface LoginIds {
  readonly roleId: string;
  readonly passwordId: string;
}

/** What the gateway knows of the users. The lists are those of the configuration. */
export interface Accounts {
  readonly users: readonly string[];
  readonly superusers: readonly string[];
  /** The session's user is a declared superuser, or the built-in account. */
  readonly makesLogins: boolean;
  /** Set where the session's user is a role that SQL made. */
  readonly login?: LoginIds;
}

export const grantsTo = (grantee: string, privileges: readonly Privilege[]): Grant[] =>
  privileges.map((privilege) => ({ grantee, privilege }));

export const initialGrants = (on: ObjectClass, owner: string | undefined): Grant[] => [
  ...grantsTo(PUBLIC, OPEN_AT_FIRST[on] ?? []),
  ...(owner === undefined ? [] : grantsTo(owner, PRIVILEGES_OF[on])),
];

export const NO_RULES: AccessRules = { roles: [], memberships: [], defaults: [], open: [] };

/** Those of the schema `public` in a new database. */
export const PUBLIC_SCHEMA_RIGHTS: Rights = {
  owner: 'pg_database_owner',
  grants: [...initialGrants('schema', 'pg_database_owner'), ...grantsTo(PUBLIC, ['USAGE'])],
};

export const isSameGrant = (a: Grant, b: Grant): boolean =>
  a.grantee === b.grantee && a.privilege === b.privilege && a.grantor === b.grantor && a.column === b.column;

export function withGrants(grants: readonly Grant[], added: readonly Grant[]): Grant[] {
  const all = [...grants];
  for (const grant of added) {
    const at = all.findIndex((other) => isSameGrant(grant, other));
    if (at < 0) all.push(grant);
    else if (grant.grantable) all[at] = grant;
  }
  return all;
}

/** What a grant becomes when its object passes from the owner `old` to `owner`. */
export const movedGrant = (grant: Grant, old: string | undefined, owner: string): Grant => ({
  ...grant,
  grantee: grant.grantee === old ? owner : grant.grantee,
  grantor: grant.grantor === owner ? undefined : grant.grantor,
});
