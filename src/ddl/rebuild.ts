/** Making a table anew with its rows, for the changes that DuckDB will not make in place. */

import { stageName } from '../dml/stages.js';
import type { Connection } from '../engine/api.js';
import { unsupported } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { Column, Relation } from '../schema/model.js';
import { isInLake, isTemporary, OID_RANGES } from '../schema/names.js';
import type { Execution } from '../translate/plan.js';
import type { Definition } from './definition.js';
import { LakeChanges } from './lake-changes.js';
import type { TableCopy } from './late-rows.js';
import { createTableSql } from './physical.js';

/** New values by column number, over the old columns. */
export type Values = ReadonlyMap<number, string>;

export const counterpart = (table: Relation, { number }: Column): Column | undefined =>
  table.columns.find((column) => column.number === number);

function copyOf(before: Relation, after: Relation, values: Values): TableCopy {
  const list = after.columns.map((column, index) => {
    const old = counterpart(before, column);
    return `CAST(${values.get(column.number) ?? (old ? quoteName(old.name) : 'NULL')} AS ${column.type.storage}) AS c${index}`;
  });
  return { before, after, selectList: list.join(', ') || 'NULL' };
}

/** The lake sees a conflict between another's insert and our DELETE, but not our DROP. */
function rebuildSql({ before, after, selectList }: TableCopy): string {
  const rows = stageName('rebuilt');
  return `
    CREATE TEMP TABLE ${rows} AS SELECT ${selectList} FROM ${before.sql};
    ${isInLake(before) ? `DELETE FROM ${before.sql};` : ''}
    DROP TABLE ${before.sql};
    ${createTableSql(after)};
    INSERT INTO ${after.sql} SELECT * FROM ${rows};
    DROP TABLE ${rows}`;
}

/** A table made in DuckDB's dialect may have what our model of it lacks. */
async function refuseIfIrreplaceable(connection: Connection, { name, namespace }: Relation): Promise<void> {
  const namesakes = await connection.rows(
    `SELECT sql FROM duckdb_tables() WHERE database_name = ${quoteText(namespace.catalog)} AND table_name = ${quoteText(name)}`,
  );
  const [feature] =
    / (?:GENERATED ALWAYS|COLLATE|FOREIGN KEY)\b/.exec(namesakes.join().replace(/'[^']*'|"[^"]*"/g, '')) ?? [];
  if (feature) throw unsupported(`this change to "${name}", which was made with DuckDB's own${feature},`);
}

export async function rebuildNow(
  execution: Execution,
  before: Relation,
  after: Relation,
  values: Values,
): Promise<undefined> {
  const { oid } = before;
  const { session } = execution;
  const copy = copyOf(before, after, values);
  if (oid >= OID_RANGES.derived && !isInLake(before)) await refuseIfIrreplaceable(session.connection, before);
  if (isInLake(before)) await LakeChanges.of(execution).noteCopy(copy, execution.timesWritten(oid) > 0);
  else if (!isTemporary(before)) await execution.lockTable(oid);
  await session.connection.run(rebuildSql(copy));
  return undefined;
}

export function rebuild(ddl: Definition, before: Relation, after: Relation, values: Values = new Map()): void {
  ddl.lock(before);
  ddl.put({ ...after, indexes: after.indexes.map((index) => ({ ...index, native: undefined })) });
  ddl.steps.push((execution) => rebuildNow(execution, before, after, values));
}
