import type { Node } from '@pgsql/types';
import type { Column, Relation } from '../../schema/model.js';
import { T } from '../../types/builtin.js';
import type { Analyzer } from '../analyzer.js';
import { fit } from '../coercion/coerce.js';
import { type Expr, stored } from '../expr.js';
import { predicate } from '../expressions/expression.js';
import { required } from '../parse/nodes.js';
import type { Execution } from '../plan.js';
import { namedColumns, namesOfRanges, rootScope } from '../scope.js';
import { insertSql } from './changes.js';
import { namedError } from './constraint-errors.js';
import { linksFrom } from './foreign-key.js';
import { insertion } from './insert.js';
import { Stages, stageName } from './stages.js';

/** Takes a FROM item with the columns, by name and in their storage types, and gives the number of rows. */
type Insert = (sourceSql: string) => Promise<number>;

export interface Load {
  /** `feed` inserts batches of values that have passed their types' input rules. */
  inBatches(execution: Execution, feed: (insert: Insert) => Promise<number>): Promise<number>;
  /** For values that DuckDB read, which knows no lengths and no jsonb. */
  insertUnchecked(execution: Execution, sourceSql: string): Promise<number>;
}

/** COPY's way into a table, with its defaults, generated columns and constraints. */
export function planLoad(analyzer: Analyzer, table: Relation, columns: readonly Column[], where?: Node): Load {
  const given = namedColumns('source', columns);
  const scope = rootScope(analyzer, 'COPY FROM WHERE conditions', namesOfRanges({ name: table.name, columns: given }));
  const filter = where ? ` WHERE ${predicate(where, scope, scope.clause)}` : '';
  const links = linksFrom(analyzer.session.schema, table);
  const asRead = (value: Expr): Expr =>
    value.type.category === 'S' || value.type.name === 'jsonb'
      ? fit(scope, stored(value, T.text), value.type, value.type.category === 'S' ? 'assignment' : 'explicit')
      : value;

  async function insert(
    execution: Execution,
    sourceSql: string,
    adjust = (value: Expr): Expr => value,
  ): Promise<number> {
    const values = new Map(columns.map((column, index) => [column, adjust(required(given[index]).expr)]));
    const changes = insertion(scope, table, values, `${sourceSql} AS source${filter}`);
    const stages = new Stages(execution);
    const count = await (links.length > 0
      ? stages.stage(changes)
      : execution.session.connection
          .run(insertSql(table, `(${changes.sql})`))
          .catch((error: unknown) => Promise.reject(namedError(table, error))));
    if (links.length > 0) await stages.apply();
    await execution.session.schema.counters.saved();
    return count;
  }

  /** A row may refer to one of a later batch, so all are gathered first. */
  async function gathered(execution: Execution, feed: (insert: Insert) => Promise<number>): Promise<number> {
    const { connection } = execution.session;
    const rows = stageName('gathered');
    await connection.run(
      `CREATE TEMP TABLE ${rows} AS SELECT ${given.map(({ expr }) => expr).join(', ')} FROM ${table.sql} AS source LIMIT 0`,
    );
    await feed((sourceSql) => connection.run(`INSERT INTO ${rows} FROM ${sourceSql}`));
    const count = await insert(execution, rows);
    await connection.run(`DROP TABLE ${rows}`);
    return count;
  }

  return {
    inBatches: (execution, feed) =>
      links.some(({ parent }) => parent === table)
        ? gathered(execution, feed)
        : feed((sourceSql) => insert(execution, sourceSql)),
    insertUnchecked: (execution, sourceSql) => insert(execution, sourceSql, asRead),
  };
}
