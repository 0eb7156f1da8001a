/** Changing a table: in place where DuckDB can be trusted to, and else by making it anew with its rows. */

import { isFailure } from '../engine/errors.js';
import { quoteName } from '../pg/quote.js';
import type { Column, Constraint, Relation } from '../schema/model.js';
import { FILLER_COLUMN, isInLake, isTemporary } from '../schema/names.js';
import type { Execution } from '../translate/plan.js';
import type { SqlType } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { LakeChanges } from './lake-changes.js';
import { defaultSql, enforcedKeys, hasSeparateIndex, literalDefault } from './physical.js';
import { counterpart, rebuild, rebuildNow, type Values } from './rebuild.js';

const INTEGERS = ['SMALLINT', 'INTEGER', 'BIGINT'];

/** The only change of type that the lake makes in place. After FLOAT to DOUBLE, its statistics would hide rows. */
export const isWidening = ({ storage: from }: SqlType, { storage: to }: SqlType): boolean =>
  INTEGERS.includes(from) && INTEGERS.indexOf(from) < INTEGERS.indexOf(to);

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
  // The lake lets a column that the transaction added have none but a literal default.
  const hasNewDefault = defaultSql(before, old) !== fallback && (existing !== undefined || !isInLake(before));
  const steps: [needed: boolean, sql: string][] = [
    [!existing, `${alter} ADD COLUMN ${name} ${storage}${isFilled && fallback ? ` DEFAULT ${fallback}` : ''}`],
    [old.name !== column.name, `${alter} RENAME COLUMN ${quoteName(old.name)} TO ${name}`],
    [old.type.storage !== storage, `${alter} ALTER COLUMN ${name} TYPE ${storage}`],
    [hasNewDefault, `${alter} ALTER COLUMN ${name} ${fallback ? `SET DEFAULT ${fallback}` : 'DROP DEFAULT'}`],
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

function typeChanges(before: Relation, after: Relation): [old: Column, to: SqlType][] {
  return after.columns.flatMap((column) => {
    const old = counterpart(before, column);
    return old && old.type.storage !== column.type.storage ? [[old, column.type]] : [];
  });
}

function canAlterInLake(before: Relation, after: Relation, values: Values): boolean {
  return typeChanges(before, after).every(([old, to]) => values.size === 0 && isWidening(old.type, to));
}

/** Widening a column that was added with a default would turn its older rows to NULL. */
async function widensBackfill({ session }: Execution, before: Relation, after: Relation): Promise<boolean> {
  const backfilled = await session.connection.backfilledColumns(before.name);
  return typeChanges(before, after).some(([old]) => backfilled.includes(old.name));
}

/** A commit that both widens a column and adds rows spoils the table's statistics, and plain DuckDB then misreads it. */
function copyIfWrittenToo(execution: Execution, { oid }: Relation): void {
  LakeChanges.of(execution).lastSteps.set(oid, async () => {
    const { schemas } = execution;
    const table = (await schemas.current()).relationWithOid(oid);
    const isOnlyChange = execution.timesWritten(oid) === 1 && schemas.base?.relationWithOid(oid);
    if (table && !isOnlyChange) await rebuildNow(execution, table, table, new Map());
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
    !hasSeparateIndex(before) &&
    before.columns.every((column, index) => index > lastKeyed || counterpart(after, column)) &&
    after.columns.every(keepsValues)
  );
}

const gainsNotNull = (before: Relation, after: Relation): boolean =>
  after.columns.some((column) => column.notNull && !counterpart(before, column)?.notNull);

/** After other changes in its transaction, DuckLake refuses a NOT NULL, and fails fatally on a new nested column. */
function mustComeFirstInLake(before: Relation, after: Relation): boolean {
  const isNested = ({ type }: Column): boolean => /\]$|^(STRUCT|MAP)/.test(type.storage);
  return (
    gainsNotNull(before, after) || after.columns.some((column) => isNested(column) && !counterpart(before, column))
  );
}

/** Any ALTER makes DuckDB fail the transactions that have yet to commit rows, which a new constraint has not seen. */
function fenceSql(before: Relation, after: Relation): string[] {
  const isNew = ({ oid, enforced }: Constraint): boolean =>
    enforced && !before.constraints.some((old) => old.oid === oid);
  if (!after.constraints.some(isNew) || isTemporary(after)) return [];
  return [`ADD COLUMN ${FILLER_COLUMN} BOOLEAN`, `DROP COLUMN ${FILLER_COLUMN}`].map(
    (action) => `ALTER TABLE ${before.sql} ${action}`,
  );
}

/** Records a table's new shape, and gives it to DuckDB if that is affected. */
export function reshape(ddl: Definition, before: Relation, after: Relation, values: Values = new Map()): Relation {
  ddl.put(after);
  if (after.kind === 'view') return after;
  const statements = [...inPlace(before, after, values), ...fenceSql(before, after)];
  const keepsRules = rulesOf(before) === rulesOf(after);
  if (statements.length === 0 && keepsRules) return after;
  const inLake = isInLake(after);
  const isPossible = inLake
    ? canAlterInLake(before, after, values) && (statements.length === 1 || !gainsNotNull(before, after))
    : keepsRules && canAlterInPlace(before, after, values);
  if (!isPossible || before.columns.length === 0 || after.columns.length === 0) {
    rebuild(ddl, before, after, values);
    return after;
  }
  ddl.steps.push(async (execution) => {
    const isTouched = execution.timesWritten(before.oid) > 0;
    const isFirstChange = !isTouched && !(inLake && LakeChanges.of(execution).altered.has(before.oid));
    const widens = typeChanges(before, after).length > 0;
    // DuckDB accepts an ALTER after an UPDATE, and then fails the commit.
    const mustRebuild = widens
      ? !isFirstChange || ddl.steps.length > 1 || (await widensBackfill(execution, before, after))
      : !isFirstChange && (!inLake || mustComeFirstInLake(before, after));
    if (mustRebuild) return rebuildNow(execution, before, after, values);
    if (inLake) LakeChanges.of(execution).altered.add(before.oid);
    if (widens) copyIfWrittenToo(execution, after);
    try {
      await execution.session.connection.run(statements.join('; '));
    } catch (error) {
      // The lake judges by its statistics, which an empty table lacks, and which remember NULLs that are gone.
      if (!isFailure(error, 'lakeRefusesNotNull')) throw error;
      return rebuildNow(execution, before, after, values);
    }
    return undefined;
  });
  return after;
}

export function renameTable(ddl: Definition, before: Relation, after: Relation): void {
  if (hasSeparateIndex(before)) {
    rebuild(ddl, before, after);
    return;
  }
  ddl.steps.push(async (execution) => {
    // DuckLake commits a rename after another ALTER with each column listed twice, and then the lake cannot be read.
    if (isInLake(before) && LakeChanges.of(execution).altered.has(before.oid))
      return rebuildNow(execution, before, after, new Map());
    await execution.session.connection.run(`ALTER TABLE ${before.sql} RENAME TO ${quoteName(after.name)}`);
    return undefined;
  });
}
