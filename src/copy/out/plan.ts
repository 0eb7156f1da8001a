import type { Node } from '@pgsql/types';
import type { Connection } from '../../engine/api.js';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { exportedRows } from '../../store/parquet-export.js';
import type { CopyOutput, Execution, Plan, ProcedurePlan } from '../../translate/plan.js';
import type { ResultColumn } from '../../types/sql-type.js';
import { optionsSql, sendFile, withScratchFile } from '../files.js';
import { namesOf, readOptions } from '../options.js';
import { type CopyRequest, checkForced } from '../request.js';
import { writeServerFile } from '../server/channel.js';
import { isForDuckdb } from '../server/ownership.js';
import { copiedColumns, findTable } from '../table.js';
import { exportRows } from './export.js';
import { rowsOf } from './query.js';

type Run = (execution: Execution) => Promise<number>;

/** `COPY table` is `COPY (SELECT columns FROM table)`. The table may be one of the catalog's. */
function selectAll({ node: { relation = {}, attlist }, session }: CopyRequest): Node {
  const table = findTable(relation, session);
  if (table && table.kind !== 'table') {
    throw new PgError('wrong_object_type', `cannot copy from ${table.kind} "${table.name}"`, {
      hint: 'Try the COPY (SELECT ...) TO variant.',
    });
  }
  const names = table ? copiedColumns(table, namesOf(attlist)).map(({ name }) => name) : namesOf(attlist);
  const fields: Node[] = names.length > 0 ? names.map((sval) => ({ String: { sval } })) : [{ A_Star: {} }];
  const targetList = fields.map((field): Node => ({ ResTarget: { val: { ColumnRef: { fields: [field] } } } }));
  return { SelectStmt: { targetList, fromClause: [{ RangeVar: relation }], op: 'SETOP_NONE' } };
}

/** As DuckDB holds them, which a plan's columns do not always say. */
async function columnsOf(connection: Connection, query: Sql): Promise<readonly ResultColumn[]> {
  const prepared = await connection.prepare(query);
  const { columns } = prepared;
  prepared.close();
  return columns;
}

/** Has DuckDB write the query's rows to a file. */
function fileWriter(
  { written }: CopyRequest,
  plan: Plan,
  columns: readonly ResultColumn[],
): (execution: Execution, file: string) => Promise<number> {
  if (plan.kind !== 'query' || plan.command !== 'SELECT')
    throw unsupported('COPY of this statement to a file or to Parquet');
  const named = SQL`SELECT * FROM (${plan.storedSql?.() ?? plan.sql}) AS copied(${columns.map(({ name }) => quoteName(name)).join(', ')})`;
  return async ({ session: { connection }, parameters }, file) => {
    const isParquet = /(?:^|\.)parquet$/i.test(written.text('format') ?? file);
    const rows = isParquet ? exportedRows(named, await columnsOf(connection, named)) : named;
    return connection.run(SQL`COPY (${rows}) TO ${quoteText(file)}${optionsSql(written)}`, parameters);
  };
}

function runner(request: CopyRequest, plan: Plan, columns: readonly ResultColumn[]): Run {
  const { filename, relation } = request.node;
  if (filename !== undefined && isForDuckdb(filename, request.written, 'TO')) {
    const write = fileWriter(request, plan, columns);
    return (execution) => write(execution, filename);
  }
  const options = readOptions(request.written, 'TO');
  checkForced(options, columns, relation && findTable(relation, request.session)?.columns, relation?.relname);
  const writeRows = (execution: Execution, output: CopyOutput): Promise<number> =>
    exportRows(output, execution.session.format, columns, rowsOf(plan, execution), options);
  if (filename !== undefined)
    return (execution) => writeServerFile(execution, filename, (output) => writeRows(execution, output));
  const shape = { binary: options.format === 'binary', columnCount: columns.length };
  if (options.format !== 'parquet') return (execution) => writeRows(execution, execution.client.send(shape));
  const write = fileWriter(request, plan, columns);
  return (execution) =>
    withScratchFile(execution, async (file) => {
      const count = await write(execution, file);
      await sendFile(execution, columns.length, file);
      return count;
    });
}

export async function planCopyTo(request: CopyRequest): Promise<ProcedurePlan> {
  const { node, statement, session, translator } = request;
  if (node.query && 'SelectStmt' in node.query && node.query.SelectStmt.intoClause)
    throw unsupported('COPY (SELECT INTO)');
  const plan = await translator.plan({ ...statement, node: node.query ?? selectAll(request) }, session, []);
  if (!plan.columns) throw new PgError('feature_not_supported', 'COPY query must have a RETURNING clause');
  const run = runner(request, plan, plan.columns);
  return {
    kind: 'procedure',
    command: 'COPY',
    parameterTypes: plan.parameterTypes,
    effect: node.filename === undefined ? plan.effect : 'write',
    volatile: true,
    uncacheable: plan.uncacheable,
    footprint: plan.footprint,
    access: plan.access,
    usesClient: node.filename === undefined,
    run: async (execution) => ({ rowCount: await run(execution) }),
  };
}
