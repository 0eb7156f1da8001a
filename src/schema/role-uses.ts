import { rulesHolder } from './authority.js';
import type { Grant } from './rights.js';
import type { Snapshot } from './snapshot.js';

const namesIn = (grants: readonly Grant[] = []): string[] =>
  grants.flatMap(({ grantee, grantor }) => [grantee, grantor ?? grantee]);

/** The roles that own something in a database, have or gave a privilege there, or have default privileges. */
export function rolesNamedIn(schema: Snapshot): Set<string> {
  const defaults = rulesHolder(schema).accessRules?.defaults ?? [];
  return new Set([
    ...[...schema.objects.values()].flatMap(({ rights }) => [rights?.owner ?? [], namesIn(rights?.grants)].flat()),
    ...defaults.flatMap(({ role, grants }) => [role, ...namesIn(grants)]),
  ]);
}
