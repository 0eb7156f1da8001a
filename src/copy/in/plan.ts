import { defaultValue } from '../../dml/assignments.js';
import { columnsNamed } from '../../dml/changes.js';
import { type Load, planLoad } from '../../dml/load.js';
import { PgError } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import type { Column } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { writtenAs } from '../../schema/partitions.js';
import { stageName } from '../../store/staged.js';
import { storeOf } from '../../store/stores.js';
import { required } from '../../translate/parse/nodes.js';
import type { Execution, ProcedurePlan } from '../../translate/plan.js';
import { userRelation } from '../../translate/query/relations.js';
import { rootScope } from '../../translate/root-scope.js';
import { movableRoom } from '../../types/numeric-room.js';
import { optionsSql, receiveFile, withScratchFile } from '../files.js';
import { namesOf, readOptions } from '../options.js';
import { type CopyRequest, checkForced } from '../request.js';
import { readServerFile } from '../server/channel.js';
import { reportGuessedHeader } from '../server/guessed-header.js';
import { duckdbReadsAsCsv, isForDuckdb } from '../server/ownership.js';
import { copiedColumns } from '../table.js';
import { importRows } from './import.js';
import { loadWithRoom, withAllDigits } from './numeric-room.js';

/** DuckDB reads the file into a bare table, from which the rows meet the real one's rules. */
async function loadFile(
  execution: Execution,
  { written }: CopyRequest,
  columns: readonly Column[],
  load: Load,
  file: string,
): Promise<number> {
  const { connection } = execution.session;
  const rows = stageName('file');
  await connection.run(
    `CREATE TEMP TABLE ${rows} (${columns
      .map(withAllDigits)
      .map(({ name, type }) => `${quoteName(name)} ${type.storage}`)
      .join(', ')})`,
  );
  const rowsRead = await connection.run(`COPY ${rows} FROM ${quoteText(file)}${optionsSql(written)}`);
  if (!written.has('header') && duckdbReadsAsCsv(file, written.text('format')))
    await reportGuessedHeader(execution.session, file, written, { columnCount: columns.length, rowsRead });
  const count = await load.insertConverted(execution, rows);
  await connection.run(`DROP TABLE ${rows}`);
  return count;
}

export async function planCopyFrom(request: CopyRequest): Promise<ProcedurePlan> {
  const { node, written, statement, session, translator } = request;
  const { filename } = node;
  const { table, columns, load, volatility, planner } = await translator.analyze(statement, session, (analyzer) => {
    const named = userRelation(analyzer, required(node.relation));
    const relation = writtenAs(session.schema, named);
    if (relation.kind !== 'table')
      throw new PgError('wrong_object_type', `cannot copy to ${relation.kind} "${relation.name}"`);
    const copied = columnsNamed(
      relation,
      copiedColumns(named, namesOf(node.attlist)).map(({ name }) => name),
    );
    const planned = planLoad(analyzer, relation, copied, node.whereClause);
    for (const column of relation.columns)
      if (!copied.includes(column)) defaultValue(rootScope(analyzer, 'COPY'), column);
    return { table: relation, columns: copied, load: planned, volatility: analyzer.volatility, planner: analyzer };
  });

  async function copy(execution: Execution): Promise<number> {
    if (filename !== undefined && isForDuckdb(filename, written, 'FROM'))
      return loadFile(execution, request, columns, load, filename);
    const options = readOptions(written, 'FROM');
    checkForced(options, columns, table.columns, table.name);
    if (options.format === 'parquet') {
      return withScratchFile(execution, (file) =>
        receiveFile(execution, columns.length, file).then(() =>
          load.insertConverted(execution, `read_parquet(${quoteText(file)})`),
        ),
      );
    }
    // A row that WHERE leaves out may have NULLs anywhere.
    const read = columns.map((column) => withAllDigits(node.whereClause ? { ...column, notNull: false } : column));
    const batchBytes = storeOf(table).loadBatchBytes;
    const inBatches: Load['inBatches'] = columns.some(({ type }) => movableRoom(type))
      ? (_, feed) => loadWithRoom(execution, { analyzer: planner, table, columns, where: node.whereClause }, feed)
      : load.inBatches;
    const loadFrom = (input: () => AsyncIterable<Buffer>): Promise<number> =>
      inBatches(execution, (insert) =>
        importRows(execution, input(), { table: table.name, columns: read, batchBytes, insert }, options),
      );
    if (filename !== undefined) return readServerFile(execution, filename, (bytes) => loadFrom(() => bytes));
    return loadFrom(() => execution.client.receive({ binary: options.format === 'binary', columnCount: read.length }));
  }

  return {
    kind: 'procedure',
    command: 'COPY',
    parameterTypes: [],
    effect: isTemporary(table) ? 'temporary' : 'write',
    volatile: true,
    // The session records what the client sent. Parquet is read by several threads, in no fixed order.
    replayable: filename === undefined && volatility !== 'volatile' && written.text('format') !== 'parquet',
    footprint: load.footprint,
    access: load.access,
    usesClient: filename === undefined,
    run: async (execution) => ({ rowCount: await copy(execution) }),
  };
}
