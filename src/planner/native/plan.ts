/** Statements in DuckDB's own dialect, which run as they are written. */

import { linksFrom, linksTo } from '../../dml/foreign-key.js';
import { runStatement } from '../../dml/run-statement.js';
import { needsVerifying, verifyTable } from '../../dml/verify.js';
import { EngineError } from '../../engine/errors.js';
import { PgError, unsupported } from '../../pg/error.js';
import type { Relation, Schema } from '../../schema/model.js';
import { hasTriggers } from '../../schema/triggers.js';
import { SQL } from '../../sql/fragment.js';
import { storeOf } from '../../store/stores.js';
import type { Footprint, ParsedStatement, Plan, SessionView } from '../../translate/plan.js';
import type { SqlType } from '../../types/sql-type.js';
import { accessOf } from './access.js';
import {
  analyzeNative,
  type NativeAnalysis,
  ROW_WRITES,
  relationsOf,
  rewritesFiles,
  writtenCalls,
} from './analysis.js';
import { withBarriers } from './barriers.js';
import { type BoundStatement, bindWithTypes } from './binding.js';
import { commandOf, DEFINITIONS } from './command.js';
import { withConvertedReads } from './converted-reads.js';
import { withExactWrites } from './exact-writes.js';
import { inDuckdbNames, withOurSequences } from './names.js';
import { newlyOwned, renewRecords } from './ownership.js';
import { withPaddedPartitions } from './partitions.js';

type Declared = readonly (SqlType | undefined)[];

const READS = new Set(['SELECT', 'SET', 'PRAGMA', 'EXPLAIN']);
const CHANGES_ROWS = new Set([...ROW_WRITES, 'COPY', 'EXECUTE']);
/** The kinds that may delete rows and insert none. */
const DELETES = new Set(['DELETE', 'MERGE_INTO', 'EXECUTE']);
const MOVES_SEQUENCE = new Set(['nextval', 'duckgres_nextval', 'duckgres_setval']);

async function bind(
  { text, source, offset }: ParsedStatement,
  session: SessionView,
  declared: Declared,
): Promise<BoundStatement> {
  const sql = await withConvertedReads(inDuckdbNames(withOurSequences(text, session), session), session);
  try {
    return await bindWithTypes(session, sql, declared);
  } catch (error) {
    if (!(error instanceof EngineError) || error.offset === undefined || sql !== text) throw error;
    throw error.with({ position: [...Buffer.from(source).toString('utf8', 0, offset)].length + error.offset + 1 });
  }
}

/** Such a statement is a procedure: counters must be saved after it, and a rewrite of files must be bound in its transaction. */
function callsWriter({ functions, kind, runs }: NativeAnalysis, sql: string): boolean {
  if (kind === 'EXPLAIN' && !runs) return false;
  const names = functions === 'any' ? writtenCalls(sql) : [...functions];
  return names.some((name) => MOVES_SEQUENCE.has(name) || rewritesFiles(name));
}

function effectOf({ kind, runs }: NativeAnalysis, writesByCall: boolean): Plan['effect'] {
  if (DEFINITIONS.has(kind)) return 'schema';
  return READS.has(runs?.kind ?? kind) && !writesByCall ? 'read' : 'write';
}

/** The tables that foreign keys tie to one. */
function linkedTo(schema: Schema, table: Relation): Relation[] {
  return [...linksFrom(schema, table), ...linksTo(schema, table)].flatMap(({ child, parent }) => [child, parent]);
}

/** A definition has none: a view, macro or type that it changes may bear on any table. */
export function footprintOf({ kind, reads, writes }: NativeAnalysis, schema: Schema): Footprint | undefined {
  if (DEFINITIONS.has(kind) || reads === 'any' || writes === 'any') return undefined;
  if ([...reads, ...writes].some(({ relation }) => !relation)) return undefined;
  const written = relationsOf(writes, schema);
  const linked = written.flatMap((table) => linkedTo(schema, table));
  const oids = (tables: readonly Relation[]): number[] => [...new Set([...tables, ...linked].map(({ oid }) => oid))];
  return { reads: oids(relationsOf(reads, schema)), writes: oids(written) };
}

/** `approve` may refuse the statement, before any of it has run. */
export async function planNative(
  statement: ParsedStatement,
  session: SessionView,
  declared: Declared,
  approve?: (analysis: NativeAnalysis) => void,
): Promise<Plan> {
  const { schema } = session;
  const bound = await bind(statement, session, declared);
  const { kind, columns, parameterTypes } = bound;
  const analysis = await analyzeNative(bound, session);
  approve?.(analysis);
  const sql = withBarriers(withPaddedPartitions(await withExactWrites(bound.sql, analysis, session)), session);
  const writesByCall = callsWriter(analysis, sql);
  const effect = effectOf(analysis, writesByCall);
  if (kind === 'EXPLAIN' && effect !== 'read') throw unsupported("EXPLAIN ANALYZE of a write in DuckDB's dialect");
  const command = commandOf(kind, sql);
  const givesRows = command === 'SELECT' || command === 'EXPLAIN' || analysis.hasReturning;
  const base = {
    command,
    parameterTypes,
    effect,
    columns: givesRows ? columns : undefined,
    volatile: effect !== 'read',
    uncacheable: true,
    footprint: footprintOf(analysis, schema),
    access: accessOf(analysis, sql, schema),
  };

  const written = relationsOf(analysis.writes, schema);
  if (CHANGES_ROWS.has(kind) && written.some((table) => hasTriggers(table)))
    throw unsupported(
      "a write in DuckDB's dialect to a table with triggers",
      "Use PostgreSQL's dialect, or disable the triggers.",
    );
  const checked = CHANGES_ROWS.has(kind) ? written.filter((table) => needsVerifying(schema, table)) : [];
  const replaced = analysis.replaces && analysis.writes !== 'any' ? written : [];
  const altered = kind === 'ALTER' ? written.filter((table) => storeOf(table).noteAltered) : [];
  const conflicts = DELETES.has(kind)
    ? written.flatMap((table) => storeOf(table).forcedConflict(session.connection, table, 'delete') ?? [])
    : [];
  const made = newlyOwned(analysis, session);
  if ([checked, replaced, altered, conflicts].flat().length === 0 && !writesByCall && !made)
    return { ...base, kind: 'query', sql: SQL.opaque(sql) };
  if (replaced.some((table) => schema.referencesTo(table).length > 0)) {
    throw new PgError('dependent_objects_still_exist', 'cannot replace a table that a foreign key refers to');
  }
  return {
    ...base,
    kind: 'procedure',
    async run(execution) {
      const outcome = await runStatement(execution, SQL.opaque(sql), givesRows, conflicts);
      await execution.session.schema.counters.saved();
      for (const table of altered) storeOf(table).noteAltered?.(execution, table);
      for (const table of checked) await verifyTable(execution, table);
      await renewRecords(execution, replaced, made);
      return outcome;
    },
  };
}
