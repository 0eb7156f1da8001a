/** What a statement in DuckDB's dialect does, according to DuckDB's plan for it. */

import type { EngineTable, LogicalPlan, ScannedTable } from '../../engine/logical-plan.js';
import { explained, fromVerb } from '../../engine/syntax/statements.js';
import { isName, syntaxOf, type Token, tokensOf } from '../../engine/syntax/tokens.js';
import { unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Relation, Schema } from '../../schema/model.js';
import type { SessionView } from '../../translate/plan.js';
import { SELECT_ROW_FUNCTION } from '../../translate/query/locking.js';
import { type BoundStatement, bindAsWritten } from './binding.js';

export interface TableUse extends EngineTable {
  /** Absent for a table that the statement creates, or that the schema does not show. */
  readonly relation?: Relation;
}

export interface TableScan extends TableUse {
  readonly columns: ScannedTable['columns'];
}

/** `any` stands for what DuckDB could not tell. */
export type TableUses = readonly TableUse[] | 'any';

export interface NativeAnalysis {
  /** DuckDB's statement type. TRUNCATE is a `DELETE`; DESCRIBE, SUMMARIZE and PIVOT are each a `SELECT`. */
  readonly kind: string;
  /** The base tables that it scans, through views and macros. The views themselves are not listed. */
  readonly reads: TableUses;
  /** The same with their columns, even beside other sources. Absent where the plan may not show them all. */
  readonly scans?: readonly TableScan[];
  /** The tables whose rows it changes, or the table or view that it creates, alters or drops. */
  readonly writes: TableUses;
  /** The built-in functions that it calls, through views, macros and column defaults. */
  readonly functions: ReadonlySet<string> | 'any';
  /** It is a write with a RETURNING clause. */
  readonly hasReturning: boolean;
  /** It is a CREATE OR REPLACE of what `writes` names. */
  readonly replaces: boolean;
  /** For EXPLAIN ANALYZE, the statement that it runs. Its tables and functions are this one's too. */
  readonly runs?: NativeAnalysis;
}

export const ROW_WRITES: ReadonlySet<string> = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE_INTO']);
/** The kinds that change no table, unless a function that they call does. */
const QUERIES = new Set(['SELECT', 'SET', 'PRAGMA', 'EXPORT']);
/** The lake's functions that rewrite a table's files. */
const REWRITE_FILES = /^(?:ducklake_)?(?:flush_inlined_data|merge_adjacent_files|rewrite_data_files)$/;
/** The words between a write's verb and its table. */
const BEFORE_TARGET = new RegExp(
  `^(?:${[
    String.raw`insert(?: or \w+)? into|merge into|delete from|update|truncate(?: table)?|copy`,
    String.raw`create(?: or replace)?(?: temp\w*)? (?:table|view)(?: if not exists)?|alter table(?: if exists)?`,
  ].join('|')})(?= )`,
);

/** DuckDB ignores the case of a name, and its plan may keep the user's. */
export function useOf(schema: Schema, table: EngineTable): TableUse {
  const sql = [table.catalog, table.schema, table.name].map(quoteName).join('.');
  const exact = schema.findRelation(table, []);
  const relation =
    exact?.sql === sql ? exact : schema.relations.find((other) => other.sql.toLowerCase() === sql.toLowerCase());
  return { ...table, relation };
}

/** The calls that the text itself shows, for when the plan does not. */
export function writtenCalls(sql: string): string[] {
  return tokensOf(sql).flatMap((token, index, tokens) =>
    isName(token) && syntaxOf(tokens[index + 1]) === '(' ? token.value.toLowerCase().split('.').slice(-1) : [],
  );
}

export const rewritesFiles = (name: string): boolean => REWRITE_FILES.test(name);

/** Where a write names its table. The grammar has one place for that, and neither a view nor a macro can stand there. */
export function targetOf(head: readonly Token[]): Token | undefined {
  const [words] = BEFORE_TARGET.exec(head.slice(0, 9).map(syntaxOf).join(' ')) ?? [];
  const target = words === undefined ? undefined : head[words.split(' ').length];
  return target?.kind === 'symbol' ? undefined : target;
}

/** For a statement with no plan, such as one that reads a CSV file: DuckDB resolves its target in a simpler statement. */
async function withoutPlan({ sql, kind, columns }: BoundStatement, session: SessionView): Promise<NativeAnalysis> {
  const head = fromVerb(tokensOf(sql));
  const words = head.map(syntaxOf);
  // Without RETURNING, DuckDB gives one column, named Count.
  const hasReturning =
    ROW_WRITES.has(kind) &&
    (columns.length > 1 ||
      columns[0]?.name !== 'Count' ||
      words.some((word, index) => word === 'returning' && words[index - 1] !== 'as'));
  const replaces =
    kind === 'CREATE' && /^create or replace (?:temp\w* )?(?:table|view) /.test(words.slice(0, 6).join(' '));
  const known = { kind, reads: 'any', functions: 'any', hasReturning, replaces } as const;
  if (QUERIES.has(kind) || (kind === 'COPY' && !words.includes('from'))) return { ...known, writes: [] };
  const token = targetOf(head);
  if (!token) return { ...known, writes: 'any' };
  const target = sql.slice(token.start, token.end);
  const isTemporary = kind === 'CREATE' && words.slice(1, 4).some((word) => word === 'temp' || word === 'temporary');
  const plan = await session.connection.logicalPlan(
    kind === 'CREATE'
      ? `CREATE OR REPLACE ${isTemporary ? 'TEMP ' : ''}TABLE ${target} (a INTEGER)`
      : `DELETE FROM ${target}`,
  );
  const table = plan?.target ?? plan?.definition?.table;
  return { ...known, writes: table ? [useOf(session.schema, table)] : 'any' };
}

function tablesWritten(
  kind: string,
  { target, definition, hidesFunctions }: LogicalPlan,
): readonly EngineTable[] | 'any' {
  if (hidesFunctions || definition?.cascades) return 'any';
  const table = target ?? definition?.table;
  if (table) return [table];
  return definition || QUERIES.has(kind) || kind === 'COPY' ? [] : 'any';
}

async function ofExplain({ sql, kind }: BoundStatement, session: SessionView): Promise<NativeAnalysis> {
  const { analyzes, statement = [] } = explained(tokensOf(sql)) ?? { analyzes: true };
  const plain = { kind, hasReturning: false, replaces: false };
  if (!analyzes) return { ...plain, reads: [], writes: [], functions: new Set() };
  const [first] = statement;
  if (!first) return { ...plain, reads: 'any', writes: 'any', functions: 'any' };
  const runs = await analyzeNative(await bindAsWritten(session, sql.slice(first.start)), session);
  return { ...runs, ...plain, runs };
}

/** It costs one call to DuckDB, and runs nothing of the statement. */
export async function analyzeNative(statement: BoundStatement, session: SessionView): Promise<NativeAnalysis> {
  const { sql, kind } = statement;
  if (kind === 'EXPLAIN') return ofExplain(statement, session);
  const plan = await session.connection.logicalPlan(sql);
  if (!plan) return withoutPlan(statement, session);
  const hint = "Use PostgreSQL's dialect.";
  if (plan.mixesOuterRows)
    throw unsupported("in DuckDB's dialect, reading a correlated WITH query from another correlated subquery", hint);
  if (plan.functions.has(SELECT_ROW_FUNCTION))
    throw unsupported("in DuckDB's dialect, reading a view that locks rows", hint);
  const uses = (tables: readonly EngineTable[] | 'any'): TableUses =>
    tables === 'any' ? tables : tables.map((table) => useOf(session.schema, table));
  return {
    kind,
    reads: uses(plan.hasOtherSources ? 'any' : plan.scanned),
    scans: plan.hidesFunctions
      ? undefined
      : plan.scanned.map((table) => ({ ...table, ...useOf(session.schema, table) })),
    writes: uses(tablesWritten(kind, plan)),
    functions: plan.hidesFunctions ? 'any' : plan.functions,
    hasReturning: plan.hasReturning,
    replaces: plan.definition?.replaces ?? false,
  };
}

/** The relations among `uses`. */
export function relationsOf(uses: TableUses, schema: Schema): readonly Relation[] {
  return uses === 'any' ? schema.relations : uses.flatMap(({ relation }) => relation ?? []);
}
