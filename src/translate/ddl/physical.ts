/** What DuckDB is told of a table: its columns, NOT NULL and its unique keys. The translator keeps the other rules. */

import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Index, Relation } from '../../schema/model.js';
import { isInLake, isTemporary } from '../../schema/names.js';
import { stageName } from '../dml/stages.js';
import { keysOf } from '../dml/upsert.js';
import type { Execution, TransactionHooks } from '../plan.js';
import type { Definition } from './definition.js';

/** DuckDB must be able to open its file without our functions. */
export const isPortable = (sql: string): boolean => !/duckgres_|lambda |\(SELECT /.test(sql);

const isOnColumns = ({ keys, predicate }: Index): boolean =>
  !predicate && keys.every(({ column }) => column !== undefined);
const enforcedKeys = ({ indexes }: Relation): Index[] =>
  indexes.filter(({ unique, unenforced }) => unique && !unenforced);

export const hasExpressionKeys = (table: Relation): boolean => !enforcedKeys(table).every(isOnColumns);

export function columnSql(table: Relation, { name, type, notNull, default: fallback }: Column): string {
  // The lake takes only the simplest defaults.
  const simple =
    fallback && (isInLake(table) ? /^(\d+|true|false|'[^']*'|now\(\))$/.test(fallback.sql) : isPortable(fallback.sql));
  return `${quoteName(name)} ${type.storage}${simple ? ` DEFAULT ${isInLake(table) ? fallback.sql : `(${fallback.sql})`}` : ''}${notNull ? ' NOT NULL' : ''}`;
}

function bodySql(table: Relation): string {
  const keys = enforcedKeys(table)
    .filter(isOnColumns)
    .map((index) => {
      const isPrimary = table.constraints.some(({ oid, kind }) => oid === index.constraint && kind === 'primary');
      return `${isPrimary ? 'PRIMARY KEY' : 'UNIQUE'} (${[...new Set(keysOf(index))].join(', ')})`;
    });
  const checks = table.constraints.flatMap((check) =>
    check.kind === 'check' && check.native ? `CHECK (${check.expression.sql})` : [],
  );
  return [...table.columns.map((column) => columnSql(table, column)), ...new Set(keys), ...checks].join(', ');
}

const expressionKeys = (table: Relation): string[] =>
  enforcedKeys(table)
    .filter((index) => !isOnColumns(index))
    .map((index) =>
      keysOf(index)
        .map((key) => `(${key})`)
        .join(', '),
    );

export function createTable(ddl: Definition, table: Relation): void {
  if (table.columns.length === 0) throw unsupported('a table without columns');
  if (new Set(table.columns.map(({ name }) => name.toLowerCase())).size < table.columns.length)
    throw unsupported('columns whose names differ only in case');
  ddl.run(`CREATE ${isTemporary(table) ? 'TEMP ' : ''}TABLE ${table.sql} (${bodySql(table)})`);
  // A dropped index keeps its name until the transaction ends.
  for (const keys of expressionKeys(table))
    ddl.run(`CREATE UNIQUE INDEX duckgres_key_${ddl.newOid(table.namespace)} ON ${table.sql} (${keys})`);
}

/** A copy holds the rows of its snapshot. Writers who commit after it fail in DuckDB; those before it are caught here. */
class Copies implements TransactionHooks {
  readonly checks: (() => boolean)[] = [];

  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    if (this.checks.some((isOutdated) => isOutdated())) {
      throw new PgError(
        'serialization_failure',
        'could not serialize access: a table was written while it was being altered',
      );
    }
    await commit();
  }
}

function noteCopy(execution: Execution, table: Relation): undefined {
  if (!isTemporary(table))
    execution.transactionState(Copies).checks.push(() => execution.changedSinceSnapshot(table.oid));
}

/** Makes the table anew with its rows. DuckDB's own ALTER refuses much once a table has keys or uncommitted changes. */
export function rebuild(
  ddl: Definition,
  before: Relation,
  after: Relation,
  values: ReadonlyMap<number, string> = new Map(),
): void {
  const oldValue = ({ number, type }: Column): string => {
    const old = before.columns.find((column) => column.number === number);
    return `CAST(${values.get(number) ?? (old ? quoteName(old.name) : 'NULL')} AS ${type.storage})`;
  };
  const rows = stageName('rebuilt');
  ddl.steps.push(async (execution) => noteCopy(execution, before));
  ddl.run(
    `CREATE TEMP TABLE ${rows} AS SELECT ${after.columns.map((column, index) => `${oldValue(column)} AS c${index}`).join(', ')} FROM ${before.sql}`,
  );
  ddl.run(`DROP TABLE ${before.sql}`);
  createTable(ddl, after);
  ddl.run(`INSERT INTO ${after.sql} SELECT * FROM ${rows}; DROP TABLE ${rows}`);
}

export interface Reshaping {
  /** New values by column number, over the old columns. */
  readonly values?: ReadonlyMap<number, string>;
  /** What follows ALTER TABLE in the lake, where a rebuild would lose the table's history. */
  readonly inLake?: readonly string[];
}

/** Records a table's new shape, and gives it to DuckDB if that is affected. */
export function reshape(
  ddl: Definition,
  before: Relation,
  after: Relation,
  { values, inLake }: Reshaping = {},
): Relation {
  ddl.put(after);
  const shape = (table: Relation): string => [table.sql, bodySql(table), ...expressionKeys(table)].join();
  if (after.kind === 'view' || (shape(before) === shape(after) && !values?.size)) return after;
  if (inLake && isInLake(after)) for (const action of inLake) ddl.run(`ALTER TABLE ${before.sql} ${action}`);
  else rebuild(ddl, before, after, values);
  return after;
}

/** Tables are named without their own catalog, so that the view works under whatever name that is attached. */
export function createView(ddl: Definition, view: Relation): void {
  const own = `${quoteName(view.namespace.catalog)}.`;
  const query = view.definition?.sql.replace(/'(?:[^']|'')*'|"(?:[^"]|"")*"(?:\."(?:[^"]|"")*")*/g, (token) =>
    token.startsWith(own) && !isTemporary(view) ? token.slice(own.length) : token,
  );
  ddl.run(
    `CREATE OR REPLACE ${isTemporary(view) ? 'TEMP ' : ''}VIEW ${view.sql} (${view.columns.map(({ name }) => quoteName(name)).join(', ')}) AS ${query}`,
  );
}
