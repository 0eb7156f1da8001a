/** Sees to it that the lake gives back each value as it was written, or else refuses it. */

import type { Connection } from '../../engine/api.js';
import { neverInline } from '../../engine/lake/inlining.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation, RowRule } from '../../schema/model.js';
import { isConverted, readRows } from '../../schema/stored-columns.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { anyScalar, shapeOfStorage } from '../../types/nested-storage.js';
import { isLostInParquet, portableStorage, toPortable } from '../../types/parquet.js';
import { checkedRows, nullRules } from '../row-rules.js';
import type { ValueStorage } from '../store.js';

/** DuckLake fills these in wherever they stand in its SQL for the catalog, which holds small inserts and each file's extremes. */
const PLACEHOLDERS = [
  'AUTHOR|COMMIT_MESSAGE|COMMIT_EXTRA_INFO|SNAPSHOT_ID|SCHEMA_VERSION|NEXT_CATALOG_ID|NEXT_FILE_ID|DATA_PATH',
  'METADATA_(PATH|CATALOG|CATALOG_NAME_IDENTIFIER|CATALOG_NAME_LITERAL|SCHEMA_ESCAPED|SCHEMA_NAME_LITERAL)',
].join('|');

const isNested = ({ type }: Column): boolean => shapeOfStorage(type.storage).kind !== 'scalar';

/** The catalog holds a nested value as text, which DuckLake reads back rightly only for lists of plain scalars. */
function survivesInlining(storage: string, isInList = false): boolean {
  const shape = shapeOfStorage(storage);
  if (shape.kind === 'list') return survivesInlining(shape.member, true);
  return shape.kind === 'scalar' && !(isInList && storage === 'JSON');
}

/** Call it before a table with these columns, under this name, is written. */
export function noteLakeTable({ name, columns }: Relation): void {
  if (!columns.every(({ type }) => survivesInlining(type.storage))) neverInline(name);
}

/** For a column that an earlier release or DuckDB's dialect made. */
function lossRules(column: Column): RowRule[] {
  const broken = column.portable ? undefined : isLostInParquet(quoteName(column.name), column.type.storage);
  const message = `column "${column.name}" cannot hold this value exactly in the lake: ALTER it to its own TYPE first, which makes room`;
  return broken ? [{ broken, condition: 'feature_not_supported', message }] : [];
}

/** DuckLake does not see a NULL in a nested column. */
export const valueRules = (table: Relation, columns = table.columns): RowRule[] => [
  ...nullRules(table, columns.filter(isNested)),
  ...columns.flatMap(lossRules),
];

/** For values that are new to the table. */
export function textRules(columns: readonly Column[]): RowRule[] {
  return columns.flatMap(({ name, type }): RowRule[] => {
    const broken = anyScalar(quoteName(name), type.storage, (value, storage) =>
      storage === 'VARCHAR' || storage === 'JSON'
        ? `(contains(${value}, '{') AND regexp_matches(${value}, '[{](${PLACEHOLDERS})[}]'))`
        : undefined,
    );
    const message = `the text for column "${name}" holds one of DuckLake's placeholders, such as {AUTHOR}, which the lake would replace`;
    return broken ? [{ broken, condition: 'feature_not_supported', message }] : [];
  });
}

/** An UPDATE writes all of a row anew, so a value that it keeps can be lost too. */
export const updateRules = (table: Relation, assigned: readonly Column[]): RowRule[] => [
  ...valueRules(table, assigned),
  ...table.columns.flatMap(lossRules),
  ...textRules(assigned),
];

export const needsValuesVerified = (column: Column): boolean =>
  isConverted(column) || (column.notNull && isNested(column));

/** After a write that took no heed of the rules. Reading a converted column fails on a text that is no value of its type. */
export async function verifyValues(connection: Connection, table: Relation): Promise<void> {
  const columns = table.columns.filter(needsValuesVerified);
  if (columns.length === 0) return;
  const rows = checkedRows({ columns }, SQL`FROM ${readRows(table)}`, nullRules(table, columns));
  await connection.rows(
    SQL`SELECT ${columns.map(({ name }) => `count(${quoteName(name)})`).join(', ')} FROM (${rows})`,
  );
}

/** `value`, a column of the right type, as the table holds it. */
export const storedValue = (column: Column, value: string): string =>
  isConverted(column) ? toPortable(value, column.type.storage) : value;

export function convertedRows(table: Relation, rows: Sql, rules: readonly RowRule[]): Sql {
  const { columns } = table;
  if (rules.length === 0 && !columns.some(isConverted)) return rows;
  const names = columns.map(({ name }) => quoteName(name));
  const checked = checkedRows(table, SQL`SELECT * FROM (${rows}) AS given (${names.join(', ')})`, rules);
  if (!columns.some(isConverted)) return checked;
  const list = columns.map((column) => `${storedValue(column, quoteName(column.name))} AS ${quoteName(column.name)}`);
  return SQL`SELECT ${list.join(', ')} FROM (${checked})`;
}

export const LAKE_VALUES: ValueStorage = {
  writesParquet: true,
  newColumn: (column) => ({ ...column, portable: true }),
  holdsAsIs: ({ type }) => portableStorage(type.storage) === type.storage,
  storedRows(table, rows) {
    noteLakeTable(table);
    return convertedRows(table, rows, [...valueRules(table), ...textRules(table.columns)]);
  },
};

/** A column of a type that Parquet holds is portable, whoever made it. */
export function adoptTable(table: Relation): Relation {
  noteLakeTable(table);
  const { holdsAsIs, newColumn } = LAKE_VALUES;
  return { ...table, columns: table.columns.map((column) => (holdsAsIs(column) ? newColumn(column) : column)) };
}
