/** Changing a table: in place where DuckDB can be trusted to, and else by making it anew with its rows. */

import { type PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { isInLake, isTemporary } from '../../schema/names.js';
import { stageName } from '../dml/stages.js';
import type { Definition } from './definition.js';
import { createTableSql, defaultSql, enforcedKeys, hasSeparateIndex, literalDefault } from './physical.js';

/** New values by column number, over the old columns. */
type Values = ReadonlyMap<number, string>;

/** The lake changes a column's type only from one of these to a later one. */
const WIDENINGS = [
  ['SMALLINT', 'INTEGER', 'BIGINT'],
  ['FLOAT', 'DOUBLE'],
];

const counterpart = (table: Relation, { number }: Column): Column | undefined =>
  table.columns.find((column) => column.number === number);

/** A copy of a lake table would miss what other servers write meanwhile, and lose the table's history. */
const refusalInLake = (what: string): PgError =>
  unsupported(`${what} in the lake`, 'Copy the rows to a new table with CREATE TABLE AS.');

function rebuildSql(before: Relation, after: Relation, values: Values): string {
  const rows = stageName('rebuilt');
  const list = after.columns.map((column, index) => {
    const old = counterpart(before, column);
    return `CAST(${values.get(column.number) ?? (old ? quoteName(old.name) : 'NULL')} AS ${column.type.storage}) AS c${index}`;
  });
  return `
    CREATE TEMP TABLE ${rows} AS SELECT ${list.join(', ') || 'NULL'} FROM ${before.sql};
    DROP TABLE ${before.sql};
    ${createTableSql(after)};
    INSERT INTO ${after.sql} SELECT * FROM ${rows};
    DROP TABLE ${rows}`;
}

/** A table of another program's may have what our model of it lacks. */
function refuseIfIrreplaceable({ name, nativeFeature }: Relation): void {
  if (nativeFeature) throw unsupported(`this change to "${name}", which was made with DuckDB's own ${nativeFeature},`);
}

export function rebuild(ddl: Definition, before: Relation, after: Relation, values: Values = new Map()): void {
  if (isInLake(before)) throw refusalInLake('this change to a table');
  refuseIfIrreplaceable(before);
  ddl.lock(before);
  ddl.put({ ...after, indexes: after.indexes.map((index) => ({ ...index, native: undefined })) });
  ddl.run(rebuildSql(before, after, values));
}

/** What DuckDB enforces of a table besides its columns, whatever those are called. */
function rulesOf(table: Relation): string {
  const checks = table.constraints.filter((check) => check.kind === 'check' && check.native);
  const built = [...enforcedKeys(table), ...table.indexes.filter(({ native }) => native)];
  return [...built, ...checks].map(({ oid }) => oid).join();
}

/** Whether adding the column is enough to give the rows their values. */
function fillsItself(column: Column, values: Values): boolean {
  return !values.has(column.number) || literalDefault(column) !== undefined;
}

function columnStatements(before: Relation, after: Relation, column: Column, values: Values): string[] {
  const [alter, name] = [`ALTER TABLE ${before.sql}`, quoteName(column.name)];
  const { storage } = column.type;
  const fallback = defaultSql(after, column);
  const existing = counterpart(before, column);
  const isFilled = !existing && fillsItself(column, values);
  const old = existing ?? { ...column, notNull: false, default: isFilled ? column.default : undefined };
  const steps: [needed: boolean, sql: string][] = [
    [!existing, `${alter} ADD COLUMN ${name} ${storage}${isFilled && fallback ? ` DEFAULT ${fallback}` : ''}`],
    [old.name !== column.name, `${alter} RENAME COLUMN ${quoteName(old.name)} TO ${name}`],
    [old.type.storage !== storage, `${alter} ALTER COLUMN ${name} TYPE ${storage}`],
    [
      defaultSql(before, old) !== fallback,
      `${alter} ALTER COLUMN ${name} ${fallback ? `SET DEFAULT ${fallback}` : 'DROP DEFAULT'}`,
    ],
    [values.has(column.number) && !isFilled, `UPDATE ${before.sql} SET ${name} = ${values.get(column.number)}`],
    [old.notNull !== column.notNull, `${alter} ALTER COLUMN ${name} ${column.notNull ? 'SET' : 'DROP'} NOT NULL`],
  ];
  return steps.filter(([needed]) => needed).map(([, sql]) => sql);
}

function inPlace(before: Relation, after: Relation, values: Values): string[] {
  const dropped = before.columns.filter((column) => !counterpart(after, column));
  return [
    ...dropped.map(({ name }) => `ALTER TABLE ${before.sql} DROP COLUMN ${quoteName(name)}`),
    ...after.columns.flatMap((column) => columnStatements(before, after, column, values)),
  ];
}

function canAlterInLake(before: Relation, after: Relation): boolean {
  return after.columns.every((column) => {
    const [from = column.type.storage, to] = [counterpart(before, column)?.type.storage, column.type.storage];
    return from === to || WIDENINGS.some((chain) => chain.includes(from) && chain.indexOf(from) < chain.indexOf(to));
  });
}

function canAlterInPlace(before: Relation, after: Relation, values: Values): boolean {
  const keyed = new Set(enforcedKeys(before).flatMap(({ keys }) => keys.map(({ column }) => column)));
  const lastKeyed = before.columns.findLastIndex(({ name }) => keyed.has(name));
  const keepsValues = (column: Column): boolean => {
    const old = counterpart(before, column);
    return old ? old.type.storage === column.type.storage && !values.has(column.number) : fillsItself(column, values);
  };
  return (
    before.columns.length * after.columns.length > 0 &&
    !hasSeparateIndex(before) &&
    before.columns.every((column, index) => index > lastKeyed || counterpart(after, column)) &&
    after.columns.every(keepsValues)
  );
}

/** Records a table's new shape, and gives it to DuckDB if that is affected. */
export function reshape(ddl: Definition, before: Relation, after: Relation, values: Values = new Map()): Relation {
  ddl.put(after);
  if (after.kind === 'view') return after;
  const statements = inPlace(before, after, values);
  const keepsRules = rulesOf(before) === rulesOf(after);
  if (statements.length === 0 && keepsRules) return after;
  if (isInLake(after)) {
    if (!canAlterInLake(before, after)) throw refusalInLake("this change of a column's type");
    for (const sql of statements) ddl.run(sql);
  } else if (keepsRules && canAlterInPlace(before, after, values)) {
    ddl.steps.push(async (execution) => {
      // DuckDB accepts an ALTER after an UPDATE or DELETE, and then fails the commit.
      const mustRebuild = execution.hasWritten(before.oid);
      if (mustRebuild) refuseIfIrreplaceable(before);
      if (mustRebuild && !isTemporary(before)) await execution.lockTable(before.oid);
      await execution.session.connection.run(mustRebuild ? rebuildSql(before, after, values) : statements.join('; '));
      return undefined;
    });
  } else rebuild(ddl, before, after, values);
  return after;
}

export function renameTable(ddl: Definition, before: Relation, after: Relation): void {
  if (hasSeparateIndex(before) && !isInLake(before)) rebuild(ddl, before, after);
  else ddl.run(`ALTER TABLE ${before.sql} RENAME TO ${quoteName(after.name)}`);
}
