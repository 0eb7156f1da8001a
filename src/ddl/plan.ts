import type { CreateTableAsStmt, Node, SelectStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { isRelation } from '../schema/snapshot.js';
import type { Analyzer } from '../translate/analyzer.js';
import { dispatch, findAll, type Handlers, kindOf, nodeAs } from '../translate/parse/nodes.js';
import type { Footprint, Plan } from '../translate/plan.js';
import { findings } from '../translate/query/plan.js';
import { alterTable } from './alter-table.js';
import { comment } from './comments.js';
import { defineTable } from './create-table.js';
import { Definition } from './definition.js';
import { drop } from './drop.js';
import { alterEnum, defineEnum } from './enums.js';
import { defineFunction } from './functions.js';
import { defineExtension, defineSchema, grant, lock, vacuum } from './housekeeping.js';
import { defineIndex } from './indexes.js';
import { objectWord } from './objects.js';
import { rename, setSchema } from './rename.js';
import { runner } from './run.js';
import { alterSequence, createSequence } from './sequences.js';
import { defineTableAs, defineView, refreshView } from './views.js';

const DEFINERS: Handlers<Definition, void> = {
  CreateStmt: defineTable,
  CreateTableAsStmt: defineTableAs,
  ViewStmt: defineView,
  RefreshMatViewStmt: refreshView,
  IndexStmt: defineIndex,
  CreateSchemaStmt: defineSchema,
  CreateSeqStmt: createSequence,
  AlterSeqStmt: alterSequence,
  CreateEnumStmt: defineEnum,
  AlterEnumStmt: alterEnum,
  CreateFunctionStmt: defineFunction,
  CreateExtensionStmt: defineExtension,
  AlterTableStmt: alterTable,
  RenameStmt: rename,
  AlterObjectSchemaStmt: setSchema,
  DropStmt: drop,
  CommentStmt: comment,
  GrantStmt: grant,
  VacuumStmt: vacuum,
  LockStmt: lock,
};

const tableAsTag = (node: CreateTableAsStmt | undefined): string =>
  node?.objtype === 'OBJECT_MATVIEW' ? 'CREATE MATERIALIZED VIEW' : 'CREATE TABLE AS';

/** A statement with a tag and no definer is accepted and does nothing. */
const TAGS: Handlers<undefined, string> = {
  CreateStmt: () => 'CREATE TABLE',
  CreateTableAsStmt: (node) => (node.into?.skipData ? tableAsTag(node) : 'SELECT'),
  ViewStmt: () => 'CREATE VIEW',
  RefreshMatViewStmt: () => 'REFRESH MATERIALIZED VIEW',
  IndexStmt: () => 'CREATE INDEX',
  CreateSchemaStmt: () => 'CREATE SCHEMA',
  CreateSeqStmt: () => 'CREATE SEQUENCE',
  AlterSeqStmt: () => 'ALTER SEQUENCE',
  CreateEnumStmt: () => 'CREATE TYPE',
  AlterEnumStmt: () => 'ALTER TYPE',
  CreateFunctionStmt: () => 'CREATE FUNCTION',
  CreateExtensionStmt: () => 'CREATE EXTENSION',
  AlterTableStmt: ({ objtype }) => `ALTER ${objectWord(objtype)}`,
  RenameStmt: ({ renameType, relationType }) =>
    `ALTER ${renameType === 'OBJECT_TABCONSTRAINT' ? 'TABLE' : objectWord(renameType === 'OBJECT_COLUMN' ? relationType : renameType)}`,
  AlterObjectSchemaStmt: ({ objectType }) => `ALTER ${objectWord(objectType)}`,
  AlterOwnerStmt: ({ objectType }) => `ALTER ${objectWord(objectType)}`,
  AlterDefaultPrivilegesStmt: () => 'ALTER DEFAULT PRIVILEGES',
  DropStmt: ({ removeType }) => `DROP ${objectWord(removeType)}`,
  CommentStmt: () => 'COMMENT',
  GrantStmt: ({ is_grant }) => (is_grant ? 'GRANT' : 'REVOKE'),
  VacuumStmt: ({ is_vacuumcmd }) => (is_vacuumcmd ? 'VACUUM' : 'ANALYZE'),
  LockStmt: () => 'LOCK TABLE',
  ReindexStmt: () => 'REINDEX',
  ClusterStmt: () => 'CLUSTER',
};

const REFUSALS: Handlers<undefined, PgError> = {
  CreateTrigStmt: () =>
    unsupported('CREATE TRIGGER', 'Use defaults and generated columns, or do the work in the application.'),
  CreateDomainStmt: () => unsupported('CREATE DOMAIN', 'Use the base type, with a CHECK on each column.'),
  CompositeTypeStmt: () => unsupported('a composite type', "Use jsonb, or DuckDB's STRUCT(…) as the column's type."),
};

const CHANGE_NOTHING = new Set(['VacuumStmt', 'LockStmt', 'ReindexStmt', 'ClusterStmt']);
/** Their outcome depends on the rows of tables. */
const READ_ROWS = new Set([
  'CreateTableAsStmt',
  'RefreshMatViewStmt',
  'AlterTableStmt',
  'AlterEnumStmt',
  'IndexStmt',
  'RenameStmt',
  'AlterObjectSchemaStmt',
  'DropStmt',
]);

function withoutInto(query: SelectStmt): SelectStmt {
  return { ...query, intoClause: undefined, larg: query.larg && withoutInto(query.larg) };
}

function selectInto(query: SelectStmt | undefined): CreateTableAsStmt | undefined {
  let first = query;
  while (first?.larg) first = first.larg;
  return (
    query &&
    first?.intoClause && { query: { SelectStmt: withoutInto(query) }, into: first.intoClause, objtype: 'OBJECT_TABLE' }
  );
}

function define(node: Node, ddl: Definition): void {
  dispatch(DEFINERS, node, ddl);
  const lines = [...new Set(ddl.cascaded)].map((what) => `drop cascades to ${what}`);
  if (lines.length === 1) ddl.notice(lines.join());
  if (lines.length > 1)
    ddl.notice(`drop cascades to ${lines.length} other objects`, 'successful_completion', { detail: lines.join('\n') });
}

/**
 * A trial shows the types of the parameters, what is volatile, which tables are touched, and whether the statement is
 * in DuckDB's dialect after all. Its errors are left for the run, by when the schema may have changed.
 */
function tryOut(node: Node, analyzer: Analyzer): Definition | undefined {
  let oid = 0;
  const ddl = new Definition(analyzer, () => (oid -= 2));
  try {
    define(node, ddl);
    return ddl;
  } catch (error) {
    if (!(error instanceof PgError) || findAll(node, 'ParamRef').length > 0) throw error;
    return undefined;
  }
}

function footprintOf(kind: string, trial: Definition | undefined): Footprint | undefined {
  if (!READ_ROWS.has(kind)) return { reads: [], writes: [] };
  if (!trial || trial.analyzer.readsOutside || kind === 'RefreshMatViewStmt') return undefined;
  const changed = trial.edits.filter(({ action, object }) => action === 'put' && isRelation(object) && object.oid > 0);
  const writes = changed.map(({ object }) => object.oid);
  return { reads: [...writes, ...trial.locked, ...trial.analyzer.used], writes };
}

export function planDefinition(given: Node, analyzer: Analyzer): Plan | undefined {
  const into = selectInto(nodeAs(given, 'SelectStmt'));
  const node = into ? { CreateTableAsStmt: into } : given;
  const refusal = dispatch(REFUSALS, node, undefined);
  if (refusal) throw refusal;
  const tag = dispatch(TAGS, node, undefined);
  if (tag === undefined) return undefined;
  const kind = kindOf(node);
  const trial = tryOut(node, analyzer);
  // IF NOT EXISTS found the relation, so there are no rows to count.
  const command = tag === 'SELECT' && trial?.edits.length === 0 ? tableAsTag(nodeAs(node, 'CreateTableAsStmt')) : tag;
  return {
    ...findings(analyzer),
    kind: 'procedure',
    command,
    uncacheable: true,
    volatile: kind === 'RefreshMatViewStmt' || (READ_ROWS.has(kind) && analyzer.volatility !== 'none'),
    replayable: kind === 'AlterTableStmt' && analyzer.volatility === 'recorded',
    effect: CHANGE_NOTHING.has(kind) ? 'read' : 'schema',
    standalone: command === 'VACUUM',
    needsBlock: kind === 'LockStmt',
    footprint: footprintOf(kind, trial),
    run: runner(analyzer, (ddl) => define(node, ddl)),
  };
}
