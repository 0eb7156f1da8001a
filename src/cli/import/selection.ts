/** Which of the source's objects an import takes. */

import type { Client } from 'pg';
import { FIRST_USER_OID } from './definitions.js';

export interface Choice {
  readonly schemas: readonly string[];
  /** Each is `name` or `schema.name`, without quotes. */
  readonly tables: readonly string[];
}

interface Dependency {
  readonly user: string;
  readonly used: string;
  readonly kind: string;
  /** What is used is a table or a view, which comes only when it is chosen. */
  readonly isRelation: boolean;
}

async function chosenObjects(
  source: Client,
  { schemas, tables }: Choice,
  dependencies: readonly Dependency[],
): Promise<string[]> {
  const { rows: namespaces } = await source.query<{ id: string; name: string }>(`
    SELECT 'pg_namespace ' || oid AS id, nspname AS name FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)'`);
  const unknown = schemas.find((wanted) => !namespaces.some(({ name }) => name === wanted));
  if (unknown !== undefined) throw new Error(`the source has no schema "${unknown}"`);
  const chosen = namespaces.filter(({ name }) => schemas.length === 0 || schemas.includes(name));
  const ids = chosen.map(({ id }) => id);
  if (tables.length === 0)
    return [...ids, ...dependencies.filter(({ used }) => ids.includes(used)).map(({ user }) => user)];
  const { rows: relations } = await source.query<{ id: string; names: string[] }>(
    `SELECT 'pg_class ' || c.oid AS id, ARRAY[relname::text, nspname || '.' || relname, c.oid::regclass::text] AS names
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ('r', 'p', 'v', 'm') AND nspname = ANY ($1)`,
    [chosen.map(({ name }) => name)],
  );
  return tables.flatMap((wanted) => {
    const found = relations.filter(({ names }) => names.includes(wanted));
    if (found.length === 0) throw new Error(`the source has no table "${wanted}"`);
    return found.map(({ id }) => id);
  });
}

/** The chosen objects, their parts, and the types, functions and sequences that they need. An extension makes its own members. */
export async function selectObjects(source: Client, choice: Choice): Promise<(id: string) => boolean> {
  const { rows: dependencies } = await source.query<Dependency>(`
    SELECT classid::regclass || ' ' || objid AS user, refclassid::regclass || ' ' || refobjid AS used, deptype AS kind,
      coalesce(relkind NOT IN ('S', 'c'), false) AS "isRelation"
    FROM pg_depend LEFT JOIN pg_class c ON refclassid = 'pg_class'::regclass AND c.oid = refobjid WHERE objid >= ${FIRST_USER_OID}`);
  const next = new Map<string, string[]>();
  const link = (from: string, to: string): unknown => next.get(from)?.push(to) ?? next.set(from, [to]);
  for (const { user, used, kind, isRelation } of dependencies) {
    if (!isRelation) link(user, used);
    if (kind === 'a' || kind === 'i') link(used, user);
  }
  const selected = new Set(await chosenObjects(source, choice, dependencies));
  for (const id of selected) for (const other of next.get(id) ?? []) selected.add(other);
  const members = new Set(dependencies.filter(({ kind }) => kind === 'e').map(({ user }) => user));
  const isWhole = choice.schemas.length + choice.tables.length === 0;
  const isOutsideSchemas = (id: string): boolean => /^pg_(cast|event_trigger|largeobject) /.test(id);
  return (id) => !members.has(id) && (selected.has(id) || (isWhole && isOutsideSchemas(id)));
}
