/** Every DDL statement that the server knows, as one row under the name of its node in PostgreSQL's parse tree. */

import type { AlterTableStmt, CreateTableAsStmt, Node, RenameStmt } from '@pgsql/types';
import { unsupported } from '../pg/error.js';
import { type Kind, kindOf, type NodeOf, nodeAs, nodesOf } from '../translate/parse/nodes.js';
import { settleAccess } from './access/ownership.js';
import { ACCESS_STATEMENTS } from './access/statements.js';
import { alterTable } from './alter-table.js';
import { alterViewOptions } from './check-option.js';
import { comment } from './comments.js';
import { alterComposite, defineComposite, followRowTypes } from './composites.js';
import { defineSchema } from './create-schema.js';
import { defineTable } from './create-table.js';
import type { Definition } from './definition.js';
import { alterDomain, defineDomain } from './domains.js';
import { drop } from './drop.js';
import { alterEnum, defineEnum } from './enums.js';
import { defineExtension } from './extensions.js';
import { alterFunction, defineFunction } from './functions.js';
import { lock, vacuum } from './housekeeping.js';
import { defineIndex } from './indexes.js';
import { objectWord } from './objects.js';
import { attachIndex } from './partitions/attach.js';
import { settlePartitions } from './partitions/settle.js';
import { rename, setSchema } from './rename.js';
import { alterSequence, createSequence } from './sequences.js';
import { alterStorage } from './storage-options.js';
import { defineTrigger } from './triggers.js';
import { defineTableAs, defineView, refreshView } from './views.js';

export interface DdlFlags {
  /** Its outcome depends on the rows of tables: those that planning it names, or any at all. */
  readonly reads?: 'named tables' | 'any table';
  /** It changes nothing, so a read-only transaction allows it. */
  readonly readOnly?: boolean;
  /** The times and UUIDs that it draws are recorded, so ROLLBACK TO can run it again. */
  readonly replayable?: boolean;
  /** It makes sense only inside a transaction block. */
  readonly needsBlock?: boolean;
}

interface Descriptor<Statement> extends DdlFlags {
  /** The command tag. `changesSchema` is false where planning found nothing to do, as under IF NOT EXISTS. */
  readonly tag: string | ((node: Statement, changesSchema: boolean) => string);
  /** Records the statement's edits and steps in `ddl`. Without it, the statement is accepted and does nothing. */
  readonly define?: (node: Statement, ddl: Definition) => void;
  /** Whether it must run outside any transaction block. */
  readonly standalone?: (node: Statement) => boolean;
}

interface Refusal {
  readonly refused: string;
  readonly hint: string;
}

/** It reports as SELECT when there are rows to count. */
function tableAsTag({ into, objtype }: CreateTableAsStmt, changesSchema: boolean): string {
  if (changesSchema && !into?.skipData) return 'SELECT';
  return objtype === 'OBJECT_MATVIEW' ? 'CREATE MATERIALIZED VIEW' : 'CREATE TABLE AS';
}

function renameTag({ renameType, relationType }: RenameStmt): string {
  if (renameType === 'OBJECT_DOMCONSTRAINT') return 'ALTER DOMAIN';
  if (renameType === 'OBJECT_ATTRIBUTE') return 'ALTER TYPE';
  if (renameType === 'OBJECT_TABCONSTRAINT') return 'ALTER TABLE';
  return `ALTER ${objectWord(renameType === 'OBJECT_COLUMN' ? relationType : renameType)}`;
}

function alter(node: AlterTableStmt, ddl: Definition): void {
  const [first] = nodesOf(node.cmds, 'AlterTableCmd');
  if (node.objtype === 'OBJECT_TYPE') alterComposite(node, ddl);
  else if (node.objtype === 'OBJECT_INDEX' && first?.subtype === 'AT_AttachPartition') attachIndex(node, ddl);
  else {
    alterViewOptions(node, ddl);
    alterStorage(node, ddl);
    alterTable(node, ddl);
  }
}

const STATEMENTS: { readonly [K in Kind]?: Descriptor<NodeOf<K>> | Refusal } = {
  CreateStmt: { tag: 'CREATE TABLE', define: defineTable },
  CreateTableAsStmt: { tag: tableAsTag, define: defineTableAs, reads: 'named tables' },
  ViewStmt: { tag: 'CREATE VIEW', define: defineView },
  RefreshMatViewStmt: { tag: 'REFRESH MATERIALIZED VIEW', define: refreshView, reads: 'any table' },
  IndexStmt: { tag: 'CREATE INDEX', define: defineIndex, reads: 'named tables' },
  CreateSchemaStmt: {
    tag: 'CREATE SCHEMA',
    define: (node, ddl) => defineSchema(node, ddl, (element, inner) => ddlStatement(element)?.define(inner)),
  },
  CreateSeqStmt: { tag: 'CREATE SEQUENCE', define: createSequence },
  AlterSeqStmt: { tag: 'ALTER SEQUENCE', define: alterSequence },
  CreateEnumStmt: { tag: 'CREATE TYPE', define: defineEnum },
  AlterEnumStmt: { tag: 'ALTER TYPE', define: alterEnum, reads: 'named tables' },
  CreateDomainStmt: { tag: 'CREATE DOMAIN', define: defineDomain },
  AlterDomainStmt: { tag: 'ALTER DOMAIN', define: alterDomain, reads: 'named tables' },
  CompositeTypeStmt: { tag: 'CREATE TYPE', define: defineComposite },
  CreateFunctionStmt: {
    tag: ({ is_procedure }) => `CREATE ${is_procedure ? 'PROCEDURE' : 'FUNCTION'}`,
    define: defineFunction,
  },
  AlterFunctionStmt: { tag: ({ objtype }) => `ALTER ${objectWord(objtype)}`, define: alterFunction },
  CreateExtensionStmt: { tag: 'CREATE EXTENSION', define: defineExtension },
  AlterTableStmt: {
    tag: ({ objtype }) => `ALTER ${objectWord(objtype)}`,
    define: alter,
    reads: 'named tables',
    replayable: true,
  },
  RenameStmt: { tag: renameTag, define: rename, reads: 'named tables' },
  AlterObjectSchemaStmt: {
    tag: ({ objectType }) => `ALTER ${objectWord(objectType)}`,
    define: setSchema,
    reads: 'named tables',
  },
  ...ACCESS_STATEMENTS,
  DropStmt: { tag: ({ removeType }) => `DROP ${objectWord(removeType)}`, define: drop, reads: 'named tables' },
  CommentStmt: { tag: 'COMMENT', define: comment },
  VacuumStmt: {
    tag: ({ is_vacuumcmd }) => (is_vacuumcmd ? 'VACUUM' : 'ANALYZE'),
    define: vacuum,
    readOnly: true,
    standalone: ({ is_vacuumcmd }) => is_vacuumcmd === true,
  },
  LockStmt: { tag: 'LOCK TABLE', define: lock, readOnly: true, needsBlock: true },
  ReindexStmt: { tag: 'REINDEX', readOnly: true },
  ClusterStmt: { tag: 'CLUSTER', readOnly: true },
  CreateTrigStmt: { tag: 'CREATE TRIGGER', define: defineTrigger },
};

/** A row of the table, applied to one statement. */
export interface DdlStatement extends DdlFlags {
  readonly standalone: boolean;
  tag(changesSchema: boolean): string;
  define(ddl: Definition): void;
}

/** Gives nothing for a statement that is not DDL, and throws for one that is refused. */
export function ddlStatement(node: Node): DdlStatement | undefined {
  const row: Descriptor<unknown> | Refusal | undefined = Reflect.get(STATEMENTS, kindOf(node));
  if (!row) return undefined;
  if ('refused' in row) throw unsupported(row.refused, row.hint);
  const body: unknown = Reflect.get(node, kindOf(node));
  const { tag, define, standalone, ...flags } = row;
  const table = (nodeAs(node, 'AlterTableStmt') ?? nodeAs(node, 'IndexStmt'))?.relation;
  return {
    ...flags,
    standalone: standalone?.(body) ?? false,
    tag: (changesSchema) => (typeof tag === 'string' ? tag : tag(body, changesSchema)),
    define(ddl) {
      const { schema } = ddl;
      define?.(body, ddl);
      settlePartitions(ddl, schema, table !== undefined && !table.inh);
      followRowTypes(ddl, schema);
      if (!(kindOf(node) in ACCESS_STATEMENTS)) settleAccess(node, ddl, schema);
    },
  };
}
