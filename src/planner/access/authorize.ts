/** Checks a statement in PostgreSQL's dialect before it is planned. A kind that is not listed here is for superusers only. */

import type { CopyStmt, CreateTrigStmt, Node, RangeVar, TruncateStmt } from '@pgsql/types';
import { ACCESS_STATEMENTS } from '../../ddl/access/statements.js';
import { nameOf } from '../../ddl/objects.js';
import { DATABASE, denied } from '../../schema/authority.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { findAll, kindOf, namesOf, nodeAs, nodesOf, qualifiedName } from '../../translate/parse/nodes.js';
import { type Check, uncheckable } from './check.js';
import { newCheck } from './checkers.js';
import { refuseServerText } from './native/names.js';
import { QueryCheck } from './query-check.js';
import { isRelationName, isStatement, walk } from './tree.js';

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
  'AlterEnumStmt',
  'CreateDomainStmt',
  'AlterDomainStmt',
  'CompositeTypeStmt',
  'CreateExtensionStmt',
  'CreateTrigStmt',
  'CreateSchemaStmt',
  'DropStmt',
  'CommentStmt',
  'RefreshMatViewStmt',
  'VacuumStmt',
  'ReindexStmt',
  'ClusterStmt',
]);

/** A body is checked when it runs, and the rest with the statement's edits. */
const ROUTINE_DEFINITIONS = new Set(['CreateFunctionStmt', 'AlterFunctionStmt']);

/** ROW EXCLUSIVE, among the modes of LOCK. */
const WRITERS_MODE = 3;

const queryCheck = (check: Check): QueryCheck => new QueryCheck(check, check.analyzer.statement.tables?.keys());

/** For a place where no routine can be interpreted, so that each body must pass as a whole. */
const uninterpreted = (check: Check): Check => check.with({ compiled: [] });

/** The sandbox keeps a file within `allowed_paths`. */
function copy({ relation, query, attlist, is_from, filename, whereClause }: CopyStmt, check: Check): void {
  if (filename !== undefined) refuseServerText(check, filename);
  if (query && !isStatement(query)) throw uncheckable('this query in COPY');
  queryCheck(check).write(relation, is_from ? 'INSERT' : 'SELECT', attlist && namesOf(attlist));
  queryCheck(uninterpreted(check)).tree([query, whereClause]);
}

function truncate({ relations, behavior, restart_seqs }: TruncateStmt, check: Check): void {
  const { authority, role } = check;
  const tables = new Set(nodesOf(relations, 'RangeVar').flatMap((name) => queryCheck(check).find(name) ?? []));
  for (const table of tables) {
    authority.require(role, table, 'TRUNCATE');
    if (restart_seqs) authority.requireOwner(role, table);
    if (behavior !== 'DROP_CASCADE' || table.kind === 'sequence') continue;
    for (const child of authority.schema.referencesTo(table)) tables.add(child.table);
  }
}

function lock(name: RangeVar, mode: number, check: Check): void {
  const table = queryCheck(check).find(name);
  const weaker = mode === 1 ? (['SELECT'] as const) : mode <= WRITERS_MODE ? (['INSERT'] as const) : [];
  const enough = [...weaker, ...(['UPDATE', 'DELETE', 'TRUNCATE'] as const)];
  const held = table && enough.find((privilege) => check.authority.has(check.role, table, privilege));
  if (table && !held) throw denied(`permission denied for ${check.authority.describe(table)}`);
  if (held && table.kind === 'view') check.use(table, held);
}

/** A trigger runs with the rights of whoever writes, so a table that is only open to all because it has no owner takes none. */
function trigger({ relation, funcname }: CreateTrigStmt, check: Check): void {
  const { authority, role, viewpoint } = check;
  const table = queryCheck(check).find(relation);
  if (table) authority.require(role, table, 'TRIGGER');
  if (table && authority.isOpen(table))
    throw denied(`permission denied for ${authority.describe(table)}`, 'A superuser must give it an owner first.');
  for (const routine of authority.schema.findFunctions(qualifiedName(namesOf(funcname)), viewpoint.searchPath)) {
    if (routine.parameters.length > 0) continue;
    check.requireUsage(routine);
    authority.require(role, routine, 'EXECUTE');
  }
}

function definition(node: Node, check: Check): void {
  const { authority, role } = check;
  const names = queryCheck(check);
  if (nodeAs(node, 'CreateSchemaStmt')?.schemaElts) throw uncheckable('CREATE SCHEMA with statements inside it');
  const vacuum = nodeAs(node, 'VacuumStmt');
  if (vacuum?.is_vacuumcmd && !vacuum.rels) throw denied('must be superuser to vacuum every table');
  const referenced = findAll(node, 'Constraint').flatMap(({ pktable }) => pktable ?? []);
  const copied = findAll(node, 'TableLikeClause').flatMap(({ relation }) => relation ?? []);
  if ('CreateTrigStmt' in node) trigger(node.CreateTrigStmt, check);
  const exempt =
    (nodeAs(node, 'CreateStmt') ?? nodeAs(node, 'CreateTrigStmt'))?.relation ??
    nodeAs(node, 'CreateSeqStmt')?.sequence ??
    nodeAs(node, 'CompositeTypeStmt')?.typevar;
  walk(node, (value) => {
    if (!isRelationName(value) || value === exempt) return true;
    const table = names.find(value);
    if (table && referenced.includes(value)) authority.require(role, table, 'REFERENCES');
    else if (table && copied.includes(value)) authority.require(role, table, 'SELECT');
    else if (table) authority.requireOwner(role, table);
    return true;
  });
  const { removeType = '', objects = [] } = nodeAs(node, 'DropStmt') ?? {};
  for (const { catalog, schema, name } of /^OBJECT_(TABLE|VIEW|MATVIEW|SEQUENCE)$/.test(removeType)
    ? objects.map(nameOf)
    : []) {
    const dropped = names.find({ catalogname: catalog, schemaname: schema, relname: name });
    if (dropped && !authority.owns(role, dropped.namespace)) authority.requireOwner(role, dropped);
  }
  const indexed = names.find(nodeAs(node, 'IndexStmt')?.relation);
  if (indexed) authority.require(role, indexed.namespace, 'CREATE');
  const calls = findAll(node, 'FuncCall').map((FuncCall) => ({ FuncCall }));
  new QueryCheck(uninterpreted(check)).tree([calls, findAll(node, 'SubLink')]);
  // It would be stored, and its body could change.
  if (check.findings.callsMacro || check.findings.showsStatistics)
    throw uncheckable('a macro or stats() in a definition');
}

function statement(node: Node, check: Check): void {
  const query = queryCheck(check);
  if (isStatement(node)) query.tree(node);
  else if ('ExecuteStmt' in node) queryCheck(uninterpreted(check)).tree(node.ExecuteStmt.params);
  else if ('ExplainStmt' in node) {
    // DuckDB's plans show constants that it has drawn from statistics.
    check.findings.showsStatistics = true;
    statement(node.ExplainStmt.query ?? node, check);
  } else if ('CallStmt' in node) query.tree({ FuncCall: node.CallStmt.funccall });
  else if ('CopyStmt' in node) copy(node.CopyStmt, check);
  else if ('TruncateStmt' in node) truncate(node.TruncateStmt, check);
  else if ('ViewStmt' in node) query.tree(node.ViewStmt.query);
  else if ('CreateTableAsStmt' in node && isStatement(node.CreateTableAsStmt.query ?? {}))
    queryCheck(node.CreateTableAsStmt.objtype === 'OBJECT_MATVIEW' ? uninterpreted(check) : check).tree(
      node.CreateTableAsStmt.query,
    );
  else if ('LockStmt' in node)
    for (const name of nodesOf(node.LockStmt.relations, 'RangeVar')) lock(name, node.LockStmt.mode ?? 0, check);
  else if (DEFINITIONS.has(kindOf(node))) definition(node, check);
  else if (
    !(kindOf(node) in ACCESS_STATEMENTS || ROUTINE_DEFINITIONS.has(kindOf(node)) || 'ConstraintsSetStmt' in node)
  )
    throw uncheckable('this kind of statement');
}

/** A statement that turns out to be in DuckDB's dialect is checked again, by native/statement.ts. */
export function authorize(analyzer: Analyzer): void {
  const { node } = analyzer.statement;
  const check = newCheck(analyzer);
  const { authority, role } = check;
  if (authority.isRestricted) {
    if (!authority.mayAct) throw denied(`permission denied to set role "${role}"`, 'Use SET ROLE NONE.');
    authority.require(analyzer.session.user, DATABASE, 'CONNECT');
    if (node) statement(node, check);
  }
  // Whoever refreshes it, its owner gets to read the result.
  const refreshed = queryCheck(check).find(nodeAs(node, 'RefreshMatViewStmt')?.relation);
  if (refreshed?.kind === 'materialized view') {
    const { owner = role } = authority.rightsOf(refreshed);
    const asOwner = newCheck(analyzer, { asker: owner });
    if (!asOwner.isSuperuser || authority.rules) asOwner.review.checkers.view(asOwner, refreshed, 'SELECT');
    asOwner.findings.conclude();
  }
  check.findings.conclude();
}
