/** Shows DuckDB's dialect a column's own type where its table holds it in another, as the lake holds an interval as text. */

import { syntaxOf, type Token, tokensOf } from '../../engine/syntax/tokens.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { hidesFilters, isConverted, readAll } from '../../schema/stored-columns.js';
import type { SessionView } from '../../translate/plan.js';
import { bindAsWritten } from './binding.js';
import { tableReferences } from './table-references.js';

/** A subquery does not have these. */
const VIRTUAL_COLUMN = /(?:^|\.)(?:rowid|snapshot_id|filename|file_row_number|file_index)$/i;

const mayTestInequality = (tokens: readonly Token[]): boolean =>
  tokens.some((token, at) => /^(?:not|!|<>)/.test(syntaxOf(token) + syntaxOf(tokens[at + 1])));

/** DuckDB ignores the case of a name. A table's two-part name may start with its schema or with its catalog. */
export function tableNamed(
  { value }: Token,
  tables: readonly Relation[],
  { schema, searchPath }: SessionView,
): Relation | undefined {
  return tables.find((table) => {
    const { name, namespace } = table;
    const isMain = namespace.name === 'public';
    const inSchema = `${isMain ? 'main' : namespace.name}.${name}`;
    const names = [
      inSchema,
      `${namespace.catalog}.${inSchema}`,
      isMain && `${namespace.catalog}.${name}`,
      schema.findRelation({ name }, searchPath) === table && name,
    ];
    return names.some((candidate) => candidate && candidate.toLowerCase() === value.toLowerCase());
  });
}

/** An older version of the table may lack some of today's columns. */
async function columnsOfVersion(source: string, table: Relation, session: SessionView): Promise<Column[]> {
  const { columns } = await bindAsWritten(session, `FROM ${source}`);
  return table.columns.filter(({ name }) => columns.some((column) => column.name === name));
}

/** Puts a subquery in the place of each such table that the statement reads. */
export async function withConvertedReads(sql: string, session: SessionView): Promise<string> {
  const tokens = tokensOf(sql);
  const guardsFloats = mayTestInequality(tokens) && !tokens.some(({ value }) => VIRTUAL_COLUMN.test(value));
  const tables = session.schema.relations.filter(({ columns }) =>
    columns.some((column) => isConverted(column) || (guardsFloats && hidesFilters(column))),
  );
  if (tables.length === 0) return sql;
  let result = sql;
  for (const { name, needsAlias, version } of tableReferences(tokens).toReversed()) {
    const table = tableNamed(name, tables, session);
    if (!table) continue;
    const [from, to] = version ? [version[0].start, version[1].end] : [name.end, name.end];
    const source = `${sql.slice(name.start, name.end)} ${result.slice(from, to)}`;
    const columns = version ? await columnsOfVersion(source, table, session) : table.columns;
    const subquery = `(SELECT ${readAll({ columns })} FROM ${source})${needsAlias ? ` AS ${quoteName(table.name)}` : ''}`;
    result = `${result.slice(0, name.start)}${subquery} ${result.slice(name.end, from)}${result.slice(to)}`;
  }
  return result;
}
