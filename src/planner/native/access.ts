/** What a statement in DuckDB's dialect must lock, and how its transaction can keep what it does. */

import { linksFrom } from '../../dml/foreign-key.js';
import { readLocks, writeLocks } from '../../dml/table-locks.js';
import type { Connection } from '../../engine/api.js';
import { fromVerb } from '../../engine/syntax/statements.js';
import { syntaxOf, tokensOf } from '../../engine/syntax/tokens.js';
import { quoteName } from '../../pg/quote.js';
import type { Relation, Schema } from '../../schema/model.js';
import { isTemporary, TEMP_NAMESPACE } from '../../schema/names.js';
import { nameLocks, objectLocks, rowLock, type StoreLock } from '../../store/locks/requests.js';
import { ROW_MODES } from '../../store/locks/service.js';
import type { Access } from '../../translate/plan.js';
import { type NativeAnalysis, ROW_WRITES, relationsOf, type TableUse } from './analysis.js';
import { DEFINITIONS } from './command.js';

const wordsOf = (sql: string): string[] => fromVerb(tokensOf(sql)).map(syntaxOf);

/** In doubt an INSERT counts as an upsert, which costs only a stronger lock. */
function onlyAddsRows(kind: string, sql: string): boolean {
  if (kind !== 'INSERT') return kind === 'COPY';
  const words = wordsOf(sql);
  return words[1] !== 'or' && !words.includes('conflict');
}

/** Which rows it refers to is not known, so none of its parents' may go. */
function parentLocks(schema: Schema, table: Relation): StoreLock[] {
  return isTemporary(table) ? [] : linksFrom(schema, table).map(({ parent }) => rowLock(parent, ROW_MODES.keyShare));
}

function definitionLocks(schema: Schema, { relation, ...name }: TableUse): StoreLock[] {
  const namespace = schema.findNamespace(name);
  return [
    ...(relation ? objectLocks(relation, 'AccessExclusive') : []),
    ...(namespace ? [...nameLocks(namespace, name.name), ...objectLocks(namespace, 'AccessShare')] : []),
  ];
}

/** The rows of a CREATE TABLE AS are kept, so only its columns are made again. */
async function emptyTableSql(connection: Connection, { catalog, schema, name }: TableUse): Promise<string> {
  const table = [catalog, schema, name].map(quoteName).join('.');
  const columns = await connection.rows(`SELECT column_name, column_type FROM (DESCRIBE ${table})`);
  const list = columns.map(([column, type]) => `${quoteName(String(column))} ${type}`);
  return `CREATE OR REPLACE ${catalog === TEMP_NAMESPACE.catalog ? 'TEMP ' : ''}TABLE ${table} (${list.join(', ')})`;
}

function definitionAccess({ kind, writes, replaces }: NativeAnalysis, sql: string, schema: Schema): Access {
  const words = wordsOf(sql);
  const [target] = writes === 'any' ? [] : writes;
  const isFilled =
    /^create (?:or replace )?(?:temp\w* )?table /.test(words.slice(0, 6).join(' ')) && words.includes('as');
  const locks =
    writes === 'any'
      ? schema.relations.flatMap((table) => objectLocks(table, 'AccessExclusive'))
      : writes.flatMap((use) => definitionLocks(schema, use));
  if (kind === 'COPY_DATABASE') return { locks, isUnknown: true };
  async function statements(connection: Connection): Promise<string[]> {
    if (!isFilled || !target) return [sql];
    return target.relation && !replaces ? [] : [await emptyTableSql(connection, target)];
  }
  return {
    locks,
    definition: { tables: relationsOf(writes === 'any' ? [] : writes, schema).map(({ oid }) => oid), statements },
  };
}

export function accessOf(analysis: NativeAnalysis, sql: string, schema: Schema): Access {
  const { kind, reads, writes } = analysis;
  if (DEFINITIONS.has(kind)) return definitionAccess(analysis, sql, schema);
  const writesRows = ROW_WRITES.has(kind) || kind === 'COPY' || kind === 'EXECUTE';
  if (!writesRows) return { locks: [], isUnknown: writes === 'any' };
  const tables = relationsOf(writes, schema).filter((table) => table.kind !== 'view');
  const read = reads === 'any' ? [] : relationsOf(reads, schema).map(({ oid }) => oid);
  const onlyAdds = writes !== 'any' && onlyAddsRows(kind, sql);
  return {
    locks: [
      ...tables.flatMap((table) => [
        ...writeLocks(schema, table),
        ...(kind === 'DELETE' ? [] : parentLocks(schema, table)),
      ]),
      ...(tables.length > 0 ? readLocks(schema, read) : []),
    ],
    direct: tables.map((table) => ({ table, onlyAdds })),
    isUnknown: writes === 'any' || tables.length < writes.length,
  };
}
