/** The parts of access control that need a session. planner/access/ checks the statements. */

import { PgError, type ReportFields } from '../pg/error.js';
import { Authority, denied } from '../schema/authority.js';
import type { Relation } from '../schema/model.js';
import type { SessionView } from '../translate/plan.js';
import type { Settings } from './settings/settings.js';

/** To set one of these, the session needs a schema. */
export const CHECKED_BY_ROLE: ReadonlySet<string> = new Set(['role', 'session_replication_role']);

/** Says whether a session may give a setting that value. */
export function settingCheck(context: SessionView): Settings['checkChange'] {
  return (key, value) => {
    if (key === 'role' && value !== 'none') {
      const authority = new Authority(context);
      if (!authority.exists(value)) throw new PgError('invalid_parameter_value', `role "${value}" does not exist`);
      if (!authority.mayBecome(value)) throw denied(`permission denied to set role "${value}"`);
    }
    // It turns off foreign keys and triggers.
    if (key === 'session_replication_role' && value !== 'origin' && new Authority(context).isRestricted)
      throw denied(`permission denied to set parameter "${key}"`);
  };
}

/** Tells without a schema. Where it is false, no REVOKE can bind the session. */
export function mayBeRestricted(context: SessionView): boolean {
  const { accounts, user, definer } = context;
  const isOrdinary = accounts.superusers.length > 0 && !accounts.superusers.includes(user);
  return isOrdinary || accounts.login !== undefined || definer !== undefined || context.setting('role') !== 'none';
}

/** As in PostgreSQL, a search passes over a schema on which the role has no USAGE. */
export function usableSchemas(context: SessionView, path: readonly string[]): readonly string[] {
  const authority = new Authority(context);
  return path.filter((name) => {
    const namespace = authority.schema.findNamespace({ schema: name });
    return !namespace || authority.has(authority.current, namespace, 'USAGE');
  });
}

/** Whether the role may read the key that such an error shows. That of a foreign key may be either table's. */
function maySeeKey(authority: Authority, { schema, table: name, constraint }: ReportFields): boolean {
  // Only RAISE gives a detail and names no table.
  if (name === undefined) return true;
  const mayRead = (table: Relation | undefined, names: readonly (string | undefined)[]): boolean =>
    table !== undefined &&
    names.every((wanted) => {
      const column = table.columns.find((candidate) => candidate.name === wanted)?.number;
      return authority.has(authority.current, table, 'SELECT', { column });
    });
  // The error does not say which catalog has the table.
  const tables = authority.schema.relations.filter((one) => one.name === name && one.namespace.name === schema);
  return (
    tables.length > 0 &&
    tables.every((table) => {
      const key = table.constraints.find((one) => one.name === constraint);
      if (key?.kind === 'foreign')
        return (
          mayRead(table, key.columns) &&
          mayRead(authority.schema.relationWithOid(key.referencedTable), key.referencedColumns)
        );
      const index = table.indexes.find((one) => one.name === constraint);
      return mayRead(table, index?.keys.map(({ column }) => column) ?? [undefined]);
    })
  );
}

/** The detail of a broken constraint shows a row or a key, which the role may have no right to read. */
export function withoutValues<Thrown>(context: SessionView, error: Thrown): Thrown | PgError {
  if (!(error instanceof PgError) || !/^(23|44)/.test(error.code) || error.fields.detail === undefined) return error;
  const authority = new Authority(context);
  if (!authority.isRestricted || maySeeKey(authority, error.fields)) return error;
  return new PgError(error.condition, error.message, { ...error.fields, detail: undefined });
}
