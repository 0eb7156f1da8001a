/** What staged changes mean for the foreign keys from and to their table. */

import type { PgError } from '../pg/error.js';
import type { Column, ReferentialAction, Schema } from '../schema/model.js';
import { qualified, rootOf } from '../schema/partitions.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { newName, newValuesByName, oldName } from '../store/staged.js';
import type { Execution } from '../translate/plan.js';
import { type Changes, changesOf, defaultOf, nullOf, type Staged, TARGET, targetColumn } from './changes.js';
import {
  dangles,
  existsIn,
  hasKey,
  keyList,
  keyText,
  type Link,
  linksFrom,
  linksTo,
  missingParent,
  skipsForeignKeys,
  stillReferenced,
} from './foreign-key.js';
import { PendingChecks } from './pending-checks.js';

type Removal = 'update' | 'delete';

const keeps = ({ unchanged = [] }: Staged, columns: readonly Column[]): boolean =>
  columns.every(({ number }) => unchanged.some((column) => column.number === number));

function removalsOf(staged: Staged, { parentColumns }: Link): Removal[] {
  return staged.actions
    .filter((action) => action !== 'insert')
    .filter((action) => action === 'delete' || !keeps(staged, parentColumns));
}

function ruleFor({ key }: Link, removal: Removal): ReferentialAction {
  return removal === 'update' ? key.onUpdate : key.onDelete;
}

function changed(columns: readonly Column[]): string {
  return `(${columns.map((column) => `${oldName(column)} IS DISTINCT FROM ${newName(column)}`).join(' OR ')})`;
}

/** The parent keys that go, with what replaces them. */
function removedKeys({ stage }: Staged, { parentColumns }: Link, removal: Removal): string {
  const list = `${keyList(parentColumns.map(oldName))}, ${parentColumns.map(newName).join(', ')}`;
  return `SELECT ${list} FROM ${stage} WHERE duckgres_action = '${removal}'${removal === 'update' ? ` AND ${changed(parentColumns)}` : ''}`;
}

function referencedKeys(staged: Staged, { child, childColumns }: Link): string {
  // An update may move a row into the partition.
  const updated = staged.actions.includes('update')
    ? ` OR duckgres_action = 'update' AND ${child.partitionOf ? 'true' : changed(childColumns)}`
    : '';
  const named = newValuesByName(staged.table);
  const rows = child.partitionOf
    ? `(FROM (SELECT *, ${named} FROM ${staged.stage}) WHERE ${child.partitionOf.filter})`
    : staged.stage;
  return `SELECT DISTINCT ${keyList(childColumns.map(newName))} FROM ${rows} WHERE duckgres_action = 'insert'${updated}`;
}

function cascade(schema: Schema, staged: Staged, link: Link, removal: Removal): Changes[] {
  const rule = ruleFor(link, removal);
  if (rule === 'no action' || rule === 'restrict') return [];
  const action = rule === 'cascade' ? removal : 'update';
  const value = (column: Column): Sql => {
    const source = link.parentColumns[link.childColumns.indexOf(column)];
    if (!source || action === 'delete') return targetColumn(column);
    if (removal === 'delete' && link.key.setOnDelete?.includes(link.childColumns.indexOf(column)) === false)
      return targetColumn(column);
    if (rule === 'cascade') return SQL`keys.${newName(source)}`;
    return rule === 'set null' ? nullOf(column) : defaultOf(column);
  };
  const [table, filter] = [rootOf(schema, link.child), link.child.partitionOf?.filter];
  const from = SQL`FROM ${table.sql} AS ${TARGET}
    JOIN (${removedKeys(staged, link, removal)}) AS keys ON ${hasKey(TARGET, link.childColumns)}${filter ? SQL` AND ${qualified(filter, table, TARGET)}` : ''}`;
  return [{ ...changesOf(table, [action], { action: SQL`'${action}'`, from, value }), assigned: link.key.columns }];
}

/** The changes that ON DELETE and ON UPDATE ask for. */
export function cascadesOf({ session }: Execution, staged: Staged): Changes[] {
  if (skipsForeignKeys(session, staged.table)) return [];
  return linksTo(session.schema, staged.table).flatMap((link) =>
    removalsOf(staged, link).flatMap((removal) => cascade(session.schema, staged, link, removal)),
  );
}

interface Check {
  readonly link: Link;
  readonly keys: string;
  readonly violated: string;
  readonly mayWait: boolean;
  error(link: Link, values: string): PgError;
}

function referenceCheck(staged: Staged, link: Link): Check {
  const keys = referencedKeys(staged, link);
  const known = link.childColumns.map((column) => staged.constants?.get(newName(column)));
  return { link, keys, violated: dangles(link, known), mayWait: true, error: missingParent };
}

function removalCheck(staged: Staged, link: Link, removal: Removal): Check {
  const mayWait = ruleFor(link, removal) !== 'restrict';
  const known = link.parentColumns.map((column) => staged.constants?.get(oldName(column)));
  const replaced = mayWait ? existsIn(link.parent, link.parentColumns, known) : 'false';
  const violated = `${existsIn(link.child, link.childColumns, known)} AND NOT ${replaced}`;
  return { link, keys: removedKeys(staged, link, removal), violated, mayWait, error: stillReferenced };
}

async function runCheck(execution: Execution, { link, keys, violated, mayWait, error }: Check): Promise<void> {
  const [row] = await execution.session.connection.rows(
    `SELECT ${keyText(link)} FROM (${keys}) AS keys WHERE ${violated} LIMIT 1`,
  );
  if (row && !(mayWait && PendingChecks.of(execution).postpone(link.key, link.child)))
    throw error(link, String(row[0]));
}

/** Call it once the changes, and all that cascades from them, are applied. */
export async function checkReferences(execution: Execution, staged: Staged): Promise<void> {
  if (skipsForeignKeys(execution.session, staged.table)) return;
  const { schema } = execution.session;
  const addsKeys = ({ child, childColumns }: Link): boolean =>
    staged.actions.includes('insert') ||
    (staged.actions.includes('update') && (child.partitionOf !== undefined || !keeps(staged, childColumns)));
  const checks = [
    ...linksTo(schema, staged.table).flatMap((link) =>
      removalsOf(staged, link).map((removal) => removalCheck(staged, link, removal)),
    ),
    ...linksFrom(schema, staged.table)
      .filter(addsKeys)
      .map((link) => referenceCheck(staged, link)),
  ];
  for (const check of checks) await runCheck(execution, check);
}
