/** The view and the function of the `pg_stat_statements` extension. */

import { createHash } from 'node:crypto';
import { OIDS, type Row } from '../../catalog/facts.js';
import { quoteName } from '../../pg/quote.js';
import { namespaceOfExtension } from '../../schema/extensions.js';
import { hostFunction, type Library, scalar } from '../../translate/library.js';
import type { SessionView } from '../../translate/plan.js';
import { T } from '../../types/builtin.js';
import type { Field, SqlType } from '../../types/sql-type.js';
import { STATISTICS_EXTENSION, type StatementStatistics, type Tally } from '../statement-statistics.js';

const TABLE = 'duckgres_statement_statistics';
const VIEW_OID = 13_600;

const fields = (type: SqlType, names: string): Field[] => names.split(/\s+/).map((name) => ({ name, type }));
const times = (step: string): Field[] =>
  ['total', 'min', 'max', 'mean', 'stddev'].map((figure) => ({ name: `${figure}_${step}_time`, type: T.float8 }));

const COLUMNS: readonly Field[] = [
  ...fields(T.oid, 'userid dbid'),
  ...fields(T.bool, 'toplevel'),
  ...fields(T.int8, 'queryid'),
  ...fields(T.text, 'query'),
  ...fields(T.int8, 'plans'),
  ...times('plan'),
  ...fields(T.int8, 'calls'),
  ...times('exec'),
  ...fields(
    T.int8,
    `rows shared_blks_hit shared_blks_read shared_blks_dirtied shared_blks_written local_blks_hit local_blks_read
    local_blks_dirtied local_blks_written temp_blks_read temp_blks_written`,
  ),
  ...fields(T.float8, 'blk_read_time blk_write_time temp_blk_read_time temp_blk_write_time'),
  ...fields(T.int8, 'wal_records wal_fpi wal_bytes'),
];

function rowOf(query: string, { calls, rows, total, least, most, sumOfSquares }: Tally): Row {
  return {
    userid: OIDS.owner,
    dbid: OIDS.database,
    toplevel: true,
    queryid: createHash('sha256').update(query).digest().readBigInt64BE(),
    query,
    calls: BigInt(calls),
    rows: BigInt(rows),
    total_exec_time: total,
    min_exec_time: least,
    max_exec_time: most,
    mean_exec_time: total / calls,
    stddev_exec_time: Math.sqrt(Math.max(0, sumOfSquares) / calls),
  };
}

function schemaOf({ schema }: SessionView): string | undefined {
  return namespaceOfExtension(schema, STATISTICS_EXTENSION)?.name;
}

export function statisticsLibrary({ tallies }: StatementStatistics): Library {
  const typed = COLUMNS.map(({ name, type }) => `CAST(${quoteName(name)} AS ${type.storage}) AS ${quoteName(name)}`);
  return {
    routines: [scalar('pg_stat_statements_reset() void', 'duckgres_reset_statistics()', { volatile: true })],
    hostFunctions: [
      hostFunction({ name: 'duckgres_reset_statistics', parameters: [], returns: 'VARCHAR', volatile: true }, () => {
        tallies.clear();
        return '';
      }),
    ],
    hostTables: [
      {
        name: TABLE,
        argumentCount: 0,
        columns: () => COLUMNS,
        rows: () =>
          [...tallies.entries()]
            .map(([query, tally]) => rowOf(query, tally))
            .map((row) => COLUMNS.map(({ name, type }) => row[name] ?? (type === T.int8 ? 0n : 0))),
      },
    ],
    findRelation({ schema: given, name }, session) {
      const schema = name === STATISTICS_EXTENSION ? schemaOf(session) : undefined;
      if (schema === undefined || !(given ? given === schema : session.searchPath.includes(schema))) return undefined;
      return { oid: VIEW_OID, schema, name, columns: COLUMNS, sql: `(SELECT ${typed.join(', ')} FROM ${TABLE}())` };
    },
  };
}
