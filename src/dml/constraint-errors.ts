import { EngineError } from '../engine/errors.js';
import { PgError } from '../pg/error.js';
import type { Index, Relation } from '../schema/model.js';
import { duplicateKey } from '../store/keys.js';
import { checkMessage, nullMessage } from '../store/row-rules.js';
import type { Changes } from './changes.js';
import { certainViolation, namesIn, possibleViolations, type Violation } from './duplicate-key.js';

/** The unique indexes that DuckDB's error may be about. */
function violationsIn(table: Relation, error: unknown): Violation[] {
  const isDuplicate = error instanceof EngineError && error.condition === 'unique_violation';
  return isDuplicate ? possibleViolations(table, error.report.message) : [];
}

/** DuckDB joins the table's name and the column's with a dot, and either may hold dots of its own. */
function nullColumn(table: Relation, error: PgError): string | undefined {
  const isAbout = (name: string): boolean =>
    error instanceof EngineError
      ? error.report.message === `NOT NULL constraint failed: ${table.name}.${name}`
      : error.message === nullMessage(table, name);
  return table.columns.find(({ name }) => isAbout(name))?.name;
}

/** Gives a constraint's error the names that PostgreSQL's has. */
export function namedError(table: Relation, error: unknown): unknown {
  if (!(error instanceof PgError) || !error.code.startsWith('23')) return error;
  const place = { schema: table.namespace.name, table: table.name };
  const column = nullColumn(table, error);
  if (column !== undefined)
    return new PgError('not_null_violation', nullMessage(table, column), { ...error.fields, ...place, column });
  const { index, values } = certainViolation(table, violationsIn(table, error)) ?? {};
  if (!index) {
    const check = table.constraints.find(({ name }) => error.message === checkMessage(table, name));
    return error.with({ ...place, constraint: check?.name });
  }
  return duplicateKey(table, index, values);
}

/** Of `indexes`, those whose keys stay the same when these columns are assigned. */
export function keysUntouched(
  table: Relation,
  indexes: readonly Index[],
  assigned: readonly (string | undefined)[],
): Index[] {
  const changed = table.columns.filter(({ name, generated }) => generated || assigned.includes(name));
  const isTouched = ({ keys, predicate }: Index): boolean =>
    changed.some(({ name }) =>
      [predicate, ...keys.map(({ expression }) => expression)].some((part) => part && namesIn(part.sql).includes(name)),
    );
  return indexes.filter((index) => index.unique && !isTouched(index));
}

/** A safe key is broken only by a row that another transaction has just committed, so trying again will do. */
export function explained({ table, safeKeys = [] }: Pick<Changes, 'table' | 'safeKeys'>, thrown: unknown): unknown {
  const suspects = violationsIn(table, thrown);
  return suspects.length > 0 && suspects.every(({ index }) => safeKeys.includes(index))
    ? new PgError('serialization_failure', 'could not serialize access due to concurrent update')
    : namedError(table, thrown);
}
