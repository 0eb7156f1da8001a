import pg, { type Client, type DatabaseError } from 'pg';
import type { Definition } from './definitions.js';

/** Gives the server's error. A lost connection is thrown. */
export async function refusalOf(client: Client, sql: string): Promise<DatabaseError | undefined> {
  try {
    await client.query(sql);
    return undefined;
  } catch (error) {
    if (error instanceof pg.DatabaseError && error.severity !== 'FATAL') return error;
    throw error;
  }
}

/** An earlier run made it: a relation, another object, a function, a schema or a primary key. */
const ALREADY_THERE = ['42P07', '42710', '42723', '42P06', '42P16'];

export interface Failure {
  readonly definition: Definition;
  readonly code: string;
  readonly reason: string;
}

/** Runs the definitions, and again those that failed, for as long as that helps: one may need a later one. */
export async function define(target: Client, definitions: readonly Definition[]): Promise<Failure[]> {
  const failures: Failure[] = [];
  for (const definition of definitions) {
    const refusal =
      definition.sql === null
        ? { code: '', message: 'duckgres has no such thing' }
        : await refusalOf(target, definition.sql);
    if (refusal && !ALREADY_THERE.includes(refusal.code ?? ''))
      failures.push({ definition, code: refusal.code ?? '', reason: refusal.message });
  }
  if (failures.length === 0 || failures.length === definitions.length) return failures;
  return define(
    target,
    failures.map(({ definition }) => definition),
  );
}
