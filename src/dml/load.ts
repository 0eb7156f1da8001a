import type { Node } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { readRows } from '../schema/stored-columns.js';
import { hasTriggers } from '../schema/triggers.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { deferrableKeys } from '../store/keys.js';
import { stageName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { StaleSnapshot } from '../store/transaction.js';
import type { Analyzer } from '../translate/analyzer.js';
import { assign, fit } from '../translate/coercion/coerce.js';
import { predicate } from '../translate/expressions/expression.js';
import { required } from '../translate/parse/nodes.js';
import type { Access, Execution, Footprint } from '../translate/plan.js';
import { rootScope } from '../translate/root-scope.js';
import { namedColumns, namesOfRanges } from '../translate/scope.js';
import type { Field } from '../types/sql-type.js';
import { insertSql } from './changes.js';
import { namedError } from './constraint-errors.js';
import { linksFrom } from './foreign-key.js';
import { insertion } from './insertion.js';
import { bulkLocks } from './row-locks.js';
import { Stages } from './stages.js';
import { stagedWriteLocks, writeLocks } from './table-locks.js';
import { withTriggers } from './triggers/footprint.js';

/** Takes a FROM item with the columns, by name and in their storage types, and gives the number of rows. */
type Insert = (sourceSql: string) => Promise<number>;

export interface Load {
  readonly footprint?: Footprint;
  readonly access: Access;
  /** `feed` inserts batches of values that have passed their types' input rules. */
  inBatches(execution: Execution, feed: (insert: Insert) => Promise<number>): Promise<number>;
  /** For rows that DuckDB read. Columns are matched by name if all are there, and else by position. */
  insertConverted(execution: Execution, sourceSql: string): Promise<number>;
}

/** COPY's way into a table, with its defaults, generated columns and constraints. */
export function planLoad(analyzer: Analyzer, table: Relation, columns: readonly Column[], where?: Node): Load {
  const given = namedColumns('source', columns);
  const scope = rootScope(analyzer, 'COPY FROM WHERE conditions', namesOfRanges({ name: table.name, columns: given }));
  const filter = where ? SQL` WHERE ${predicate(where, scope, scope.clause)}` : SQL.empty;
  const links = linksFrom(analyzer.session.schema, table);
  const isTriggered = hasTriggers(table, ['insert']);
  const isStaged = isTriggered || links.length + deferrableKeys(table).length > 0 || storeOf(table).needsStaging(table);
  const values = new Map(columns.map((column, index) => [column, required(given[index]).expr]));

  /** Text is read as a literal is, and anything else converted as INSERT would. */
  function converted(sourceSql: string, found: readonly Field[]): Sql {
    const byName = columns.every(({ name }) => found.some((field) => field.name === name));
    if (!byName && found.length !== columns.length) {
      throw new PgError(
        'bad_copy_file_format',
        `the file has ${found.length} columns, and ${columns.length} are expected`,
      );
    }
    const read = namedColumns('file', found);
    const list = columns.map((column, index) => {
      const { expr } = required(byName ? read.find(({ name }) => name === column.name) : read[index]);
      const isSpelled = column.type.category !== 'S' && (expr.type.element ?? expr.type).category === 'S';
      return SQL`${isSpelled ? fit(scope, expr, column.type, 'explicit', column.name) : assign(scope, expr, column)} AS ${quoteName(column.name)}`;
    });
    return SQL`(SELECT ${SQL.join(list)} FROM ${sourceSql} AS file)`;
  }

  async function insert(execution: Execution, sourceSql: Sql | string): Promise<number> {
    const changes = insertion(scope, table, values, SQL`${sourceSql} AS source${filter}`);
    const stages = new Stages(execution, analyzer);
    const count = await (isStaged
      ? stages.stage(changes)
      : execution.session.connection
          .run(insertSql(table, SQL`(${changes.sql})`))
          .catch((error: unknown) => Promise.reject(namedError(table, error))));
    if (isStaged) await stages.apply();
    await execution.session.schema.counters.saved();
    return count;
  }

  /** A row may refer to one of a later batch, and triggers fire once for the statement, so all are gathered first. */
  async function gathered(execution: Execution, feed: (insert: Insert) => Promise<number>): Promise<number> {
    const { connection } = execution.session;
    const rows = stageName('gathered');
    await connection.run(
      SQL`CREATE TEMP TABLE ${rows} AS SELECT ${SQL.join(given.map(({ expr }) => expr))} FROM ${readRows(table)} AS source LIMIT 0`,
    );
    await feed((sourceSql) => connection.run(`INSERT INTO ${rows} FROM ${sourceSql}`));
    const count = await insert(execution, rows);
    await connection.run(`DROP TABLE IF EXISTS ${rows}`);
    return count;
  }

  /** The client's data cannot be read twice, so only the batch starts again. */
  async function insertBatch(execution: Execution, sourceSql: string): Promise<number> {
    for (;;) {
      try {
        return await insert(execution, sourceSql);
      } catch (error) {
        if (!(error instanceof StaleSnapshot)) throw error;
        await execution.catchUp();
      }
    }
  }

  const { schema } = analyzer.session;
  // Where each new lock may mean a new snapshot, they are all taken at the start.
  const rowLocks = storeOf(table).sharing ? bulkLocks(schema, table, true) : [];
  return {
    footprint: withTriggers(schema, { reads: links.map(({ parent }) => parent.oid), writes: [table.oid] }),
    access: isStaged
      ? { locks: [...stagedWriteLocks(schema, table), ...rowLocks] }
      : { locks: writeLocks(schema, table), direct: [{ table, onlyAdds: true }] },
    inBatches: (execution, feed) =>
      isTriggered || links.some(({ parent }) => parent.oid === table.oid)
        ? gathered(execution, feed)
        : feed((sourceSql) => insertBatch(execution, sourceSql)),
    async insertConverted(execution, sourceSql) {
      const source = await execution.session.connection.prepare(`FROM ${sourceSql}`);
      const found = source.columns;
      source.close();
      return insert(execution, converted(sourceSql, found));
    },
  };
}
