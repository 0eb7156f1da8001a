import type { CreateTableAsStmt, Node, SelectStmt } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { Analyzer } from '../analyzer.js';
import { dispatch, findAll, type Handlers, kindOf, nodeAs } from '../parse/nodes.js';
import type { Execution, Outcome, Plan, ProcedurePlan } from '../plan.js';
import { findings } from '../query/plan.js';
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
import { alterSequence, createSequence } from './sequences/define.js';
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

/** A statement with a tag and no definer is accepted and does nothing. */
const TAGS: Handlers<undefined, string> = {
  CreateStmt: () => 'CREATE TABLE',
  CreateTableAsStmt: ({ into, objtype }) =>
    into?.skipData ? `CREATE ${objtype === 'OBJECT_MATVIEW' ? 'MATERIALIZED VIEW' : 'TABLE AS'}` : 'SELECT',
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

function worked(node: Node, analyzer: Analyzer, newOid: (catalog: string) => number): Definition {
  const ddl = new Definition(analyzer, newOid);
  dispatch(DEFINERS, node, ddl);
  const [only, ...others] = new Set(ddl.cascaded);
  if (only && others.length === 0) ddl.notice(`drop cascades to ${only}`);
  else if (only)
    ddl.notice(`drop cascades to ${others.length + 1} other objects`, 'successful_completion', {
      detail: [only, ...others].map((what) => `drop cascades to ${what}`).join('\n'),
    });
  return ddl;
}

/** DDL is worked out when it runs, against the schema of that moment, as PostgreSQL does. */
function runner(node: Node, analyzer: Analyzer): ProcedurePlan['run'] {
  // ROLLBACK TO may run it again, and later statements hold the OIDs of the first time.
  const oids: number[] = [];
  return async (execution: Execution): Promise<Outcome> => {
    const { steps, edits } = await analyzer.again(execution.session, (fresh) => {
      let taken = 0;
      return worked(node, fresh, (catalog) => {
        if (taken === oids.length) oids.push(execution.schemas.newOid(catalog));
        return oids[taken++] ?? 0;
      });
    });
    // First, so that the steps can use a sequence that the statement makes.
    await execution.schemas.apply(edits);

    let rowCount: number | undefined;
    for (const step of steps) rowCount = (await step(execution)) ?? rowCount;
    return { rowCount };
  };
}

export function planDefinition(given: Node, analyzer: Analyzer): Plan | undefined {
  const into = selectInto(nodeAs(given, 'SelectStmt'));
  const node = into ? { CreateTableAsStmt: into } : given;
  const command = dispatch(TAGS, node, undefined);
  if (command === undefined) return undefined;
  const kind = kindOf(node);
  // The query decides the types of its parameters and whether it is volatile, and may be in DuckDB's dialect.
  if (kind === 'CreateTableAsStmt' || kind === 'ViewStmt' || findAll(node, 'ColumnDef').length > 0)
    tryOut(node, analyzer);
  return {
    ...findings(analyzer),
    kind: 'procedure',
    command,
    uncacheable: true,
    volatile: kind === 'RefreshMatViewStmt' || (READ_ROWS.has(kind) && analyzer.volatility !== 'none'),
    effect: CHANGE_NOTHING.has(kind) ? 'read' : 'schema',
    standalone: command === 'VACUUM',
    footprint: READ_ROWS.has(kind) ? undefined : { reads: [], writes: [] },
    run: runner(node, analyzer),
  };
}

/** Its errors are left for the run, by when the schema may have changed. */
function tryOut(node: Node, analyzer: Analyzer): void {
  let oid = 0;
  try {
    worked(node, analyzer, () => (oid -= 2));
  } catch (error) {
    if (!(error instanceof PgError) || findAll(node, 'ParamRef').length > 0) throw error;
  }
}
