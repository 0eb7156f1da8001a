/** Checks a statement before it is planned. A kind that is not listed here is for superusers only. */

import type { CopyStmt, Node, RangeVar, TruncateStmt } from '@pgsql/types';
import { ACCESS_STATEMENTS } from '../../ddl/access/statements.js';
import { nameOf } from '../../ddl/objects.js';
import { PgError } from '../../pg/error.js';
import { Authority, DATABASE, denied } from '../../schema/authority.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { findAll, kindOf, namesOf, nodeAs, nodesOf } from '../../translate/parse/nodes.js';
import type { Plan, SessionView } from '../../translate/plan.js';
import { isStatement, QueryCheck, uncheckable } from './query-check.js';
import { isRelationName, walk } from './tree.js';

/** Their edits are checked as they run, in ddl/access/ownership.ts. Here, each relation that they name must be the role's own. */
const DEFINITIONS = new Set([
  'CreateStmt',
  'AlterTableStmt',
  'IndexStmt',
  'RenameStmt',
  'AlterObjectSchemaStmt',
  'CreateSeqStmt',
  'AlterSeqStmt',
  'CreateEnumStmt',
  'CreateSchemaStmt',
  'DropStmt',
  'CommentStmt',
  'RefreshMatViewStmt',
  'VacuumStmt',
  'ReindexStmt',
  'ClusterStmt',
]);

/** ROW EXCLUSIVE, among the modes of LOCK. */
const WRITERS_MODE = 3;

function copy({ relation, query, attlist, is_from, filename, whereClause }: CopyStmt, check: QueryCheck): void {
  if (filename !== undefined)
    throw denied('must be superuser to COPY to or from a file', "psql's \\copy works for anyone.");
  if (query && !isStatement(query)) throw uncheckable('this query in COPY');
  check.write(relation, is_from ? 'INSERT' : 'SELECT', attlist && namesOf(attlist));
  check.tree([query, whereClause]);
}

function truncate({ relations, behavior, restart_seqs }: TruncateStmt, check: QueryCheck): void {
  const { authority, role } = check;
  const tables = new Set(nodesOf(relations, 'RangeVar').flatMap((name) => check.find(name) ?? []));
  for (const table of tables) {
    authority.require(role, table, 'TRUNCATE');
    if (restart_seqs) authority.requireOwner(role, table);
    if (behavior !== 'DROP_CASCADE' || table.kind === 'sequence') continue;
    for (const child of authority.schema.referencesTo(table)) tables.add(child.table);
  }
}

function lock(name: RangeVar, mode: number, check: QueryCheck): void {
  const table = check.find(name);
  const weaker = mode === 1 ? (['SELECT'] as const) : mode <= WRITERS_MODE ? (['INSERT'] as const) : [];
  const enough = [...weaker, ...(['UPDATE', 'DELETE', 'TRUNCATE'] as const)];
  const held = table && enough.find((privilege) => check.authority.has(check.role, table, privilege));
  if (table && !held) throw denied(`permission denied for ${check.authority.describe(table)}`);
  if (held && table.kind === 'view') check.view(table, held);
}

function definition(node: Node, check: QueryCheck): void {
  const { authority, role } = check;
  if (nodeAs(node, 'CreateSchemaStmt')?.schemaElts) throw uncheckable('CREATE SCHEMA with statements inside it');
  const vacuum = nodeAs(node, 'VacuumStmt');
  if (vacuum?.is_vacuumcmd && !vacuum.rels) throw denied('must be superuser to vacuum every table');
  const referenced = findAll(node, 'Constraint').flatMap(({ pktable }) => pktable ?? []);
  const copied = findAll(node, 'TableLikeClause').flatMap(({ relation }) => relation ?? []);
  const made = nodeAs(node, 'CreateStmt')?.relation ?? nodeAs(node, 'CreateSeqStmt')?.sequence;
  walk(node, (value) => {
    if (!isRelationName(value) || value === made) return true;
    const table = check.find(value);
    if (table && referenced.includes(value)) authority.require(role, table, 'REFERENCES');
    else if (table && copied.includes(value)) authority.require(role, table, 'SELECT');
    else if (table) authority.requireOwner(role, table);
    return true;
  });
  const { removeType = '', objects = [] } = nodeAs(node, 'DropStmt') ?? {};
  for (const { catalog, schema, name } of /^OBJECT_(TABLE|VIEW|MATVIEW|SEQUENCE)$/.test(removeType)
    ? objects.map(nameOf)
    : []) {
    const dropped = check.find({ catalogname: catalog, schemaname: schema, relname: name });
    if (dropped && !authority.owns(role, dropped.namespace)) authority.requireOwner(role, dropped);
  }
  const indexed = check.find(nodeAs(node, 'IndexStmt')?.relation);
  if (indexed) authority.require(role, indexed.namespace, 'CREATE');
  const calls = findAll(node, 'FuncCall');
  // The body would be stored, and go on running after a REVOKE.
  if (calls.some((call) => check.userFunctions(call).length > 0))
    throw uncheckable("a user's function in a table's definition");
  check.tree([calls.map((FuncCall) => ({ FuncCall })), findAll(node, 'SubLink')]);
}

function statement(node: Node, check: QueryCheck): void {
  if (isStatement(node)) check.tree(node);
  else if ('ExecuteStmt' in node) check.tree(node.ExecuteStmt.params);
  // DuckDB's plans show constants that it has drawn from statistics.
  else if ('ExplainStmt' in node) throw uncheckable('EXPLAIN');
  else if ('CopyStmt' in node) copy(node.CopyStmt, check);
  else if ('TruncateStmt' in node) truncate(node.TruncateStmt, check);
  else if ('ViewStmt' in node) check.tree(node.ViewStmt.query);
  else if ('CreateTableAsStmt' in node && isStatement(node.CreateTableAsStmt.query ?? {}))
    check.tree(node.CreateTableAsStmt.query);
  else if ('LockStmt' in node)
    for (const name of nodesOf(node.LockStmt.relations, 'RangeVar')) lock(name, node.LockStmt.mode ?? 0, check);
  else if (DEFINITIONS.has(kindOf(node))) definition(node, check);
  else if (!(kindOf(node) in ACCESS_STATEMENTS || 'ConstraintsSetStmt' in node))
    throw uncheckable('this kind of statement');
}

export function authorize(analyzer: Analyzer): void {
  const { node } = analyzer.statement;
  const authority = new Authority(analyzer.session);
  const role = authority.current;
  const check = new QueryCheck(analyzer, authority, role);
  if (authority.isRestricted) {
    if (!authority.mayBecome(role)) throw denied(`permission denied to set role "${role}"`, 'Use SET ROLE NONE.');
    authority.require(analyzer.session.user, DATABASE, 'CONNECT');
    if (!node) throw uncheckable("DuckDB's dialect");
    statement(node, check);
  }
  // Whoever refreshes it, its owner gets to read the result.
  const refreshed = check.find(nodeAs(node, 'RefreshMatViewStmt')?.relation);
  if (refreshed?.kind === 'materialized view') check.view(refreshed, 'SELECT');
}

/** Any statement may turn out to be in DuckDB's dialect, where views, macros and functions can hide what it reads. */
export async function checkedNative(session: SessionView, plan: () => Promise<Plan>): Promise<Plan> {
  const authority = new Authority(session);
  if (authority.isRestricted) throw uncheckable("DuckDB's dialect");
  const planned = await plan();
  if (planned.effect !== 'schema' || !authority.lacksRules) return planned;
  throw new PgError('object_not_in_prerequisite_state', "the lake's rules of access have not been written", {
    hint: 'Connect again as a superuser.',
  });
}
