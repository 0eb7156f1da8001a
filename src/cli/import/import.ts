/** `duckgres import`: copies a live PostgreSQL database into a running duckgres. */

import { parseArgs } from 'node:util';
import type { Client } from 'pg';
import { connectBoth } from './connect.js';
import { readDefinitions } from './definitions.js';
import { Report } from './report.js';
import { type Choice, selectObjects } from './selection.js';
import { define, refusalOf } from './statements.js';
import { importTable, type Parties, readTables } from './tables.js';

const USAGE = 'duckgres import POSTGRES_URL [--schema NAME]... [--table NAME]... [--replace]';

/** Under these, both servers write names and values in full, and alike. */
const SETTINGS = `SET search_path = ''; SET DateStyle = ISO; SET IntervalStyle = postgres; SET TimeZone = UTC; SET extra_float_digits = 3;
  SET bytea_output = hex; SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0; SET check_function_bodies = off;
  SET row_security = off; SET standard_conforming_strings = on; SET lc_monetary = 'C'`;

/** An earlier run has attached the partition, or made the column an identity. */
const ALREADY_SET = ['42809', '55000'];

/** A sequence that is already there never goes back, since it may have given out values. */
async function setSequences({ source, target, report }: Parties, isSelected: (id: string) => boolean): Promise<void> {
  const { rows: sequences } = await source.query(`
    SELECT 'pg_class ' || seqrelid AS id, seqrelid::regclass::text AS name, sign(seqincrement)::int AS direction,
      has_sequence_privilege(seqrelid, 'SELECT') AS readable FROM pg_sequence`);
  for (const { name, direction, readable } of sequences.filter(({ id }) => isSelected(id))) {
    const position = `SELECT last_value, is_called FROM ${name}`;
    try {
      if (!readable) throw new Error('permission denied');
      const [[wanted], [present]] = [(await source.query(position)).rows, (await target.query(position)).rows];
      const isAhead =
        present.is_called && (BigInt(present.last_value) - BigInt(wanted.last_value)) * BigInt(direction) >= 0n;
      if (!isAhead)
        await target.query('SELECT setval($1::text::regclass, $2, $3)', [name, wanted.last_value, wanted.is_called]);
    } catch (error) {
      report.leftOut(`the position of sequence ${name}`, error instanceof Error ? error.message : String(error));
    }
  }
}

/** TRUNCATE and some kinds of ALTER would otherwise empty a table under the snapshot. One that cannot be locked fails later. */
async function lockTables(source: Client, names: readonly string[]): Promise<void> {
  for (const name of names)
    if (await refusalOf(source, `SAVEPOINT locking; LOCK TABLE ONLY ${name} IN ACCESS SHARE MODE; RELEASE locking`))
      await source.query('ROLLBACK TO locking; RELEASE locking');
}

async function copyDatabase(parties: Parties, choice: Choice, replace: boolean): Promise<void> {
  const { source, target, report } = parties;
  await source.query(`${SETTINGS}; BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`);
  await target.query(SETTINGS);
  const isSelected = await selectObjects(source, choice);
  const tables = (await readTables(source)).filter(({ id }) => isSelected(id));
  await lockTables(
    source,
    tables.map(({ name }) => name),
  );
  const [before, after] = await readDefinitions(source, replace);
  const waiting = await define(
    target,
    before.filter(({ id }) => isSelected(id)),
  );
  const outcomes = new Map<string | null, string>();
  for (const table of tables) outcomes.set(table.id, await importTable(parties, table, replace));
  const rest = after.filter(({ id, owner }) => isSelected(id) && outcomes.get(owner) !== 'missing');
  for (const { definition, code, reason } of await define(target, [
    ...waiting.map(({ definition }) => definition),
    ...rest,
  ]))
    if (outcomes.get(definition.owner) !== 'kept' || !ALREADY_SET.includes(code))
      report.leftOut(definition.what, reason);
  await setSequences(parties, isSelected);
}

/** Gives whether every row arrived. */
export async function runImport(args: readonly string[]): Promise<boolean> {
  const list = { type: 'string', multiple: true } as const;
  const options = { schema: list, table: list, replace: { type: 'boolean' }, help: { type: 'boolean' } } as const;
  const { values, positionals } = parseArgs({ args: [...args], options, allowPositionals: true });
  const { schema: schemas = [], table: tables = [], replace = false, help } = values;
  const [url, extra] = positionals;
  if (help) console.log(`Usage: ${USAGE}\nPGHOST, PGPORT, PGUSER and PGPASSWORD name the duckgres to copy into.`);
  if (help) return true;
  if (url === undefined || extra !== undefined) throw new Error(`usage: ${USAGE}`);
  const { source, target } = await connectBoth(url, process.env);
  const report = new Report();
  try {
    await copyDatabase({ source, target, report }, { schemas, tables }, replace);
  } finally {
    await Promise.allSettled([source.end(), target.end()]);
  }
  report.finish();
  return report.isComplete;
}
