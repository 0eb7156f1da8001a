/** Keeps a write in DuckDB's dialect from changing a value on its way into a Parquet file, after which nobody could tell. */

import { fromVerb } from '../../engine/syntax/statements.js';
import { isName, syntaxOf, type Token, tokensOf } from '../../engine/syntax/tokens.js';
import { unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { placed, plainNamespace } from '../../schema/names.js';
import { isConverted } from '../../schema/stored-columns.js';
import { SQL } from '../../sql/fragment.js';
import { fallbackOf, simpleDefault } from '../../store/defaults.js';
import { exportedRows } from '../../store/parquet-export.js';
import { storeOf, storeOfCatalog } from '../../store/stores.js';
import { required } from '../../translate/parse/nodes.js';
import type { SessionView } from '../../translate/plan.js';
import { shapeOfStorage } from '../../types/nested-storage.js';
import type { Field } from '../../types/sql-type.js';
import type { NativeAnalysis, TableUse } from './analysis.js';
import { bindAsWritten } from './binding.js';
import { closingOf } from './table-references.js';

const HINT = "Write the statement in PostgreSQL's dialect.";
const STARTS_QUERY = /^(?:select|from|values|with|table|pivot|unpivot|summarize|describe|\()$/;

/** The query that gives a statement its rows, by its offsets in the text. */
interface Source {
  readonly start: number;
  readonly end: number;
  /** The statement's own list of columns. */
  readonly listed: readonly string[];
  readonly byName: boolean;
}

/** `head` is an INSERT or a CREATE TABLE, from its verb on. */
function sourceOf(head: readonly Token[]): Source | undefined {
  const isList = (at: number): boolean => syntaxOf(head[at]) === '(' && !STARTS_QUERY.test(syntaxOf(head[at + 1]));
  let at = head.findIndex((token) => /^(?:into|table)$/.test(syntaxOf(token))) + 2;
  let listed: string[] | undefined;
  let byName = false;
  for (; at < head.length && (isList(at) || !STARTS_QUERY.test(syntaxOf(head[at]))); at++) {
    byName ||= syntaxOf(head[at]) === 'by' && syntaxOf(head[at + 1]) === 'name';
    if (!isList(at)) continue;
    const close = closingOf(head, at);
    listed ??= head.slice(at, close).flatMap((token) => (isName(token) ? token.value : []));
    at = close;
  }
  const [first, last] = [head[at], head.findLast((token) => syntaxOf(token) !== ';')];
  const isDefaultValues = syntaxOf(head[at - 1]) === 'default';
  return first && last && !isDefaultValues
    ? { start: first.start, end: last.end, listed: listed ?? [], byName }
    : undefined;
}

const named = (table: Relation, name: string | undefined): Column | undefined =>
  table.columns.find((column) => column.name.toLowerCase() === name?.toLowerCase());

/** The table that CREATE TABLE AS is about to make. */
function newTable({ catalog, schema, name }: TableUse, fields: readonly Field[], session: SessionView): Relation {
  const namespace = plainNamespace(catalog, schema, session.schema.defaultCatalog);
  const columns = fields.map((field, index) => ({ ...field, number: index + 1, notNull: false }));
  return { kind: 'table', oid: 0, ...placed(namespace, name), columns, constraints: [], indexes: [], dependsOn: [] };
}

/** The columns that the query's fields go to, in their order. */
function receivingColumns(table: Relation, { listed, byName }: Source, fields: readonly Field[]): Column[] {
  return fields.flatMap(({ name }, place) => {
    const column = byName || listed.length > 0 ? named(table, byName ? name : listed[place]) : table.columns[place];
    return column ?? [];
  });
}

/** The columns of the query. `head` may follow a WITH clause that it needs. */
async function fieldsOf(
  sql: string,
  head: readonly Token[],
  source: Source,
  session: SessionView,
): Promise<readonly Field[]> {
  const query = `${sql.slice(0, head[0]?.start)} FROM (${sql.slice(source.start, source.end)})`;
  return (await bindAsWritten(session, query)).columns;
}

async function checkedCreate(sql: string, target: TableUse, session: SessionView): Promise<string> {
  const head = tokensOf(sql);
  const source = sourceOf(head);
  if (!source) return sql;
  const table = newTable(target, await fieldsOf(sql, head, source, session), session);
  const store = storeOf(table);
  const isPlain = (column: Column): boolean =>
    store.holdsAsIs(column) && shapeOfStorage(column.type.storage).kind === 'scalar';
  if (table.columns.every(isPlain)) return sql;
  return `${sql.slice(0, source.start)} ${store.storedRows(table, SQL.opaque(sql.slice(source.start, source.end))).text}`;
}

/** DuckLake is told only of simple defaults, and would give the others, such as a serial column's, a NULL. */
const hasUntoldDefault = (column: Column): boolean => fallbackOf(column) !== undefined && !simpleDefault(column);

async function checkedInsert(sql: string, table: Relation, session: SessionView): Promise<string> {
  const tokens = tokensOf(sql);
  const head = tokens.slice(tokens.indexOf(required(fromVerb(tokens)[0])));
  const source = sourceOf(head);
  const store = storeOf(table);
  const mayOmit = source && (source.byName || source.listed.length > 0) && table.columns.some(hasUntoldDefault);
  if (!source || (!mayOmit && table.columns.every(store.holdsAsIs))) return sql;
  const given = receivingColumns(table, source, await fieldsOf(sql, head, source, session));
  const columns = [...given, ...table.columns.filter((column) => hasUntoldDefault(column) && !given.includes(column))];
  const values = columns.map((column, place) => {
    const value = place < given.length ? `#${place + 1}` : fallbackOf(column);
    return `CAST(${value} AS ${column.type.storage}) AS ${quoteName(column.name)}`;
  });
  const query = SQL`SELECT ${values.join(', ')} FROM (${SQL.opaque(sql.slice(source.start, source.end))})`;
  return `${sql.slice(0, head[0]?.start)} INSERT INTO ${table.sql} BY NAME ${store.storedRows({ ...table, columns }, query).text}`;
}

/** `COPY (query) TO` or `COPY table TO` a Parquet file. */
async function checkedExport(sql: string, session: SessionView): Promise<string> {
  const tokens = tokensOf(sql);
  const isQuery = syntaxOf(tokens[1]) === '(';
  const to = tokens.findIndex((token, at) => syntaxOf(token) === 'to' && at > closingOf(tokens, 1));
  const [first, last, file] = [tokens[1], tokens[to - 1], tokens[to + 1]];
  if (!first || !last || !file) return sql;
  const format = tokens.find((_, at) => at > to && syntaxOf(tokens[at - 1]) === 'format')?.value;
  if (!/(?:^|\.)parquet$/i.test(format ?? file.value)) return sql;
  const list = isQuery || to === 2 ? '*' : sql.slice(tokens[2]?.end, last.start);
  const query = `SELECT ${list} FROM ${sql.slice(first.start, isQuery ? last.end : first.end)}`;
  const rows = exportedRows(SQL.opaque(query), (await bindAsWritten(session, query)).columns);
  return rows.text === query ? sql : `${sql.slice(0, first.start)} (${rows.text}) ${sql.slice(last.end)}`;
}

/** The statement would work with the stored text of a converted column, or write unseen to one that may lose its value. */
function refuseIfTouched(sql: string, kind: string, table: Relation): void {
  const tokens = tokensOf(sql);
  const isNamed = ({ name }: Column, after?: string): boolean =>
    tokens.some(
      (token, at) =>
        isName(token) &&
        `.${token.value.toLowerCase()}`.endsWith(`.${name.toLowerCase()}`) &&
        (after === undefined || syntaxOf(tokens[at + 1]) === after),
    );
  const isTouched = (column: Column): boolean => {
    if (isConverted(column)) return kind !== 'COPY' && isNamed(column);
    return kind === 'UPDATE' ? isNamed(column, '=') : kind !== 'DELETE';
  };
  const column = table.columns.find((candidate) => !storeOf(table).holdsAsIs(candidate) && isTouched(candidate));
  if (column) throw unsupported(`this write in DuckDB's dialect, with the lake's column "${column.name}",`, HINT);
}

/** Gives the statement to run in place of `sql`, or throws. */
export async function withExactWrites(
  sql: string,
  { kind, writes }: NativeAnalysis,
  session: SessionView,
): Promise<string> {
  const [target] = writes === 'any' ? [] : writes;
  if (!target) return kind === 'COPY' ? checkedExport(sql, session) : sql;
  if (!storeOfCatalog(target.catalog).writesParquet) return sql;
  if (kind === 'CREATE') {
    const words = tokensOf(sql).slice(1, 4).map(syntaxOf);
    return words[words[0] === 'or' ? 2 : 0] === 'table' ? checkedCreate(sql, target, session) : sql;
  }
  if (!target.relation) return sql;
  if (kind === 'INSERT') return checkedInsert(sql, target.relation, session);
  if (['UPDATE', 'DELETE', 'MERGE_INTO', 'COPY'].includes(kind)) refuseIfTouched(sql, kind, target.relation);
  return sql;
}
