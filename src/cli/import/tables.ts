import type { Client } from 'pg';
import { FIRST_USER_OID } from './definitions.js';
import type { Report } from './report.js';
import { checksum, copyRows } from './rows.js';
import { refusalOf } from './statements.js';

interface SourceColumn {
  readonly name: string;
  readonly type: string;
  readonly notNull: boolean;
  readonly collation: string | null;
  readonly generated: string | null;
}

/** All names are quoted. */
export interface SourceTable {
  readonly id: string;
  readonly name: string;
  readonly columns: readonly SourceColumn[];
  readonly partitionKey: string | null;
}

export async function readTables(source: Client): Promise<SourceTable[]> {
  const { rows } = await source.query<SourceTable>(`
    SELECT 'pg_class ' || c.oid AS id, c.oid::regclass::text AS name, pg_get_partkeydef(c.oid) AS "partitionKey", (
      SELECT coalesce(json_agg(json_build_object(
        'name', quote_ident(attname), 'type', format_type(atttypid, atttypmod), 'notNull', attnotnull,
        'collation', (SELECT quote_ident(collname) FROM pg_collation WHERE oid = attcollation AND oid <> typcollation),
        'generated', CASE WHEN attgenerated <> '' THEN pg_get_expr(adbin, adrelid) END) ORDER BY attnum), '[]')
      FROM pg_attribute JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
    FROM pg_class c WHERE relkind IN ('r', 'p') AND c.oid >= ${FIRST_USER_OID} ORDER BY c.oid`);
  return rows;
}

const columnSql = ({ name, type, notNull, collation, generated }: SourceColumn): string =>
  [
    name,
    type,
    collation && `COLLATE ${collation}`,
    generated && `GENERATED ALWAYS AS (${generated}) STORED`,
    notNull && 'NOT NULL',
  ]
    .filter(Boolean)
    .join(' ');

const createSql = ({ name, columns, partitionKey }: SourceTable): string =>
  `CREATE TABLE ${name} (${columns.map(columnSql).join(', ')})${partitionKey ? ` PARTITION BY ${partitionKey}` : ''}`;

const namesOf = (columns: readonly SourceColumn[]): string => columns.map(({ name }) => name).join(', ');

export interface Parties {
  readonly source: Client;
  readonly target: Client;
  readonly report: Report;
}

/** Gives the target's objection to a table like this one, which it does not keep. */
async function objectionTo(target: Client, table: SourceTable): Promise<string | undefined> {
  const refusal = await refusalOf(target, `BEGIN; DROP TABLE IF EXISTS ${table.name} CASCADE; ${createSql(table)}`);
  await target.query('ROLLBACK');
  return refusal?.message;
}

/** What the target refuses of a column is left out, so that it never costs the table. */
async function acceptable({ target, report }: Parties, table: SourceTable): Promise<SourceTable> {
  if (!(await objectionTo(target, table))) return table;
  let columns = table.columns.map(
    (column): SourceColumn => ({ ...column, type: 'text', collation: null, generated: null }),
  );
  for (const trait of ['type', 'collation', 'generated'] as const)
    for (const [index, wanted] of table.columns.entries()) {
      const column = columns[index];
      if (!column || column[trait] === wanted[trait]) continue;
      const tried = columns.with(index, { ...column, [trait]: wanted[trait] });
      const objection = await objectionTo(target, { ...table, columns: tried, partitionKey: null });
      const what = {
        type: `the type of %, which is text here`,
        collation: 'the collation of %',
        generated: 'the expression that generates %',
      }[trait];
      if (objection)
        report.leftOut(
          what.replace('%', () => `${table.name}.${wanted.name}`),
          objection,
        );
      else columns = tried;
    }
  return { ...table, columns };
}

/** A table arrives whole or not at all. */
async function load(parties: Parties, wanted: SourceTable, replaces: boolean): Promise<number> {
  const { source, target, report } = parties;
  const table = await acceptable(parties, wanted);
  const { name, partitionKey } = table;
  const columns = namesOf(table.columns.filter(({ generated }) => !generated));
  await target.query(`BEGIN; ${replaces ? `DROP TABLE ${name} CASCADE; ` : ''}${createSql(table)}`);
  const into = columns ? `${name} (${columns})` : name;
  const sent = partitionKey
    ? 0
    : await copyRows(source, `SELECT ${columns} FROM ONLY ${name}`, target, into, (rows) =>
        report.progress(name, rows),
      );
  const arrived = Number((await target.query(`SELECT count(*) FROM ${name}`)).rows[0].count);
  if (arrived !== sent) throw new Error(`${arrived} of its ${sent} rows arrived`);
  await target.query('COMMIT');
  return sent;
}

async function compare({ source, target }: Parties, { name, columns, partitionKey }: SourceTable): Promise<number> {
  const query = `SELECT ${namesOf(columns)} FROM ${partitionKey ? '' : 'ONLY '}${name}${partitionKey ? ' LIMIT 0' : ''}`;
  const there = await checksum(target, query).catch(() => undefined);
  const here = await checksum(source, query);
  if (there?.sum !== here.sum || there.rows !== here.rows)
    throw new Error('it already exists, with other rows; --replace overwrites it');
  return here.rows;
}

/** One that is there already is only compared, unless it is to be replaced. */
export async function importTable(
  parties: Parties,
  table: SourceTable,
  replace: boolean,
): Promise<'loaded' | 'kept' | 'missing'> {
  const { source, target, report } = parties;
  const exists = (await target.query('SELECT to_regclass($1) IS NOT NULL AS found', [table.name])).rows[0].found;
  const isKept = exists && !replace;
  await source.query('SAVEPOINT one_table');
  try {
    report.arrived(table.name, await (isKept ? compare(parties, table) : load(parties, table, exists)), isKept);
    return isKept ? 'kept' : 'loaded';
  } catch (error) {
    await source.query('ROLLBACK TO one_table');
    await target.query('ROLLBACK');
    report.missing(table.name, error instanceof Error ? error.message : String(error));
    return 'missing';
  } finally {
    await source.query('RELEASE one_table');
  }
}
