import type {
  AlterTableCmd,
  AlterTableStmt,
  AlterTableType,
  ColumnDef,
  Constraint as ConstraintNode,
} from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Column, Constraint, Relation } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { TRANSACTION_TIME_SQL } from '../sql/pinned-calls.js';
import { fallbackOf } from '../store/defaults.js';
import { columnDomainRules } from '../store/row-rules.js';
import { constantText, itemsOf, nodeAs, nodesOf, optionsOf, relationName, required } from '../translate/parse/nodes.js';
import { userRelation } from '../translate/query/relations.js';
import { changeType } from './change-type.js';
import { addColumn, addGeneration, defaultOf, identitySequence, numbered, withColumn } from './columns.js';
import { addConstraint, constraintsOf, refuseUninheritedChecks, withConstraint } from './constraints.js';
import { columnNamed, type Definition } from './definition.js';
import { dropColumn, dropConstraint } from './dependents.js';
import { enforceConstraint, stopEnforcing } from './enforcement.js';
import { attachPartition, detachPartition } from './partitions/attach.js';
import { tablesReached } from './partitions/reach.js';
import { AffectedViews, ROW_CHANGE, viewsBeside } from './renew-views.js';
import { reshape } from './reshape.js';
import { configureSequence } from './sequences.js';
import { setTriggerMode } from './triggers.js';
import { validateConstraint, validateIndex, validateNotNull, validateRules } from './validate.js';

type Action = (ddl: Definition, table: Relation, command: AlterTableCmd) => void;

/** They tune what DuckDB does not have, or name an owner, which access/ownership.ts sets. */
const WITHOUT_EFFECT = new Set([
  'AT_ChangeOwner',
  'AT_SetStatistics',
  'AT_SetStorage',
  'AT_SetCompression',
  'AT_SetOptions',
  'AT_ResetOptions',
  'AT_SetRelOptions',
  'AT_ResetRelOptions',
  'AT_ClusterOn',
  'AT_DropCluster',
  'AT_SetLogged',
  'AT_SetUnLogged',
  'AT_SetTableSpace',
  'AT_ReplicaIdentity',
  'AT_DropOids',
  'AT_DisableRowSecurity',
]);

function addTableConstraint(ddl: Definition, table: Relation, node: ConstraintNode): void {
  const after = addConstraint(ddl, table, node);
  refuseUninheritedChecks(after);
  const constraint = required(after.constraints.at(-1));
  const nullable =
    constraint.kind === 'primary' ? constraint.columns.filter((name) => !columnNamed(table, name).notNull) : [];
  for (const name of nullable) validateNotNull(ddl, table, name);
  for (const index of after.indexes.filter((other) => other.constraint === constraint.oid))
    validateIndex(ddl, table, index);
  reshape(ddl, table, after);
  if (!node.skip_validation) validateConstraint(ddl, after, constraint);
}

function addTableColumn(ddl: Definition, table: Relation, definition: ColumnDef): void {
  const after = addGeneration(ddl, addColumn(ddl, table, definition), definition);
  const column = required(after.columns.at(-1));
  const now = SQL`make_timestamptz(${ddl.analyzer.session.transactionTime})`;
  const stored = column.generated?.sql ?? fallbackOf(column);
  const value =
    stored &&
    SQL.of(stored).replaceTokens(({ kind, text }) =>
      kind === 'call' && text === TRANSACTION_TIME_SQL ? now : undefined,
    ).text;
  const views = new AffectedViews(ddl, viewsBeside(ddl, table), () => true);
  if (column.notNull && value === undefined) validateNotNull(ddl, table, column.name, 'NULL');
  reshape(ddl, table, after, new Map(value === undefined ? [] : [[column.number, value]]));
  validateRules(ddl, after, columnDomainRules(column));
  views.renew({ ...ROW_CHANGE, fallback: (view) => required(view.definition).sql });
  for (const constraint of constraintsOf(definition)) addTableConstraint(ddl, ddl.current(table), constraint);
}

/** An action that changes one column. */
function onColumn(
  change: (column: Column, ddl: Definition, table: Relation, command: AlterTableCmd) => Column,
): Action {
  return (ddl, table, command) => {
    reshape(ddl, table, withColumn(table, change(columnNamed(table, command.name), ddl, table, command)));
  };
}

function constraintNamed(
  ddl: Definition,
  table: Relation,
  { name, missing_ok }: AlterTableCmd,
): Constraint | undefined {
  const missing = new PgError('undefined_object', `constraint "${name}" of relation "${table.name}" does not exist`);
  return table.constraints.find((constraint) => constraint.name === name) ?? ddl.skipOrFail(missing_ok, missing);
}

const ACTIONS: Readonly<Partial<Record<AlterTableType, Action>>> = {
  AT_AddColumn(ddl, table, { def, missing_ok }) {
    const definition = required(nodeAs(def, 'ColumnDef'));
    const exists = new PgError(
      'duplicate_column',
      `column "${definition.colname}" of relation "${table.name}" already exists`,
    );
    if (table.columns.some(({ name }) => name === definition.colname)) ddl.skipOrFail(missing_ok, exists);
    else addTableColumn(ddl, table, definition);
  },
  AT_DropColumn(ddl, table, { name, missing_ok, behavior }) {
    if (missing_ok && !table.columns.some((column) => column.name === name))
      ddl.notice(`column "${name}" of relation "${table.name}" does not exist, skipping`);
    else dropColumn(ddl, table, columnNamed(table, name), behavior === 'DROP_CASCADE');
  },
  AT_AlterColumnType: changeType,
  AT_ColumnDefault: onColumn((column, ddl, table, { def }) => {
    const kind = (column.identity && 'an identity') ?? (column.generated && 'a generated');
    if (kind)
      throw new PgError('syntax_error', `column "${column.name}" of relation "${table.name}" is ${kind} column`);
    return { ...column, default: defaultOf(ddl, column, def) };
  }),
  AT_SetNotNull: onColumn((column, ddl, table) => {
    validateNotNull(ddl, table, column.name);
    return { ...column, notNull: true };
  }),
  AT_DropNotNull: onColumn((column, _, { constraints }) => {
    if (constraints.some(({ kind, columns }) => kind === 'primary' && columns.includes(column.name)))
      throw new PgError('invalid_table_definition', `column "${column.name}" is in a primary key`);
    return { ...column, notNull: false };
  }),
  AT_DropExpression: onColumn((column) => ({ ...column, generated: undefined })),
  AT_AddIdentity: onColumn((column, ddl, table, { def }) => {
    const after = numbered(ddl, table, column, nodeAs(def, 'Constraint'));
    const obstacle = column.notNull
      ? column.default && 'already has a default value'
      : 'must be declared NOT NULL before identity can be added';
    if (obstacle)
      throw new PgError(
        'object_not_in_prerequisite_state',
        `column "${column.name}" of relation "${table.name}" ${obstacle}`,
      );
    return after;
  }),
  AT_SetIdentity: onColumn((column, ddl, table, { def }) => {
    configureSequence(ddl, identitySequence(ddl, table, column), itemsOf(def));
    const when = constantText(optionsOf(itemsOf(def)).get('generated')?.arg);
    return when === undefined
      ? column
      : { ...column, identity: String.fromCharCode(Number(when)) === 'a' ? 'always' : 'default' };
  }),
  AT_DropIdentity: onColumn((column, ddl, table, { missing_ok }) => {
    if (missing_ok && !column.identity) {
      ddl.notice(`column "${column.name}" of relation "${table.name}" is not an identity column, skipping`);
      return column;
    }
    ddl.remove(identitySequence(ddl, table, column));
    return { ...column, identity: undefined, default: undefined };
  }),
  AT_AddConstraint: (ddl, table, { def }) => addTableConstraint(ddl, table, required(nodeAs(def, 'Constraint'))),
  AT_DropConstraint(ddl, table, command) {
    const constraint = constraintNamed(ddl, table, command);
    if (constraint) dropConstraint(ddl, table, constraint, command.behavior === 'DROP_CASCADE');
  },
  AT_AlterConstraint(ddl, table, { def }) {
    const change = required(nodeAs(def, 'ATAlterConstraint'));
    const { conname, deferrable = false, initdeferred = false } = change;
    const named = (): Constraint => required(constraintNamed(ddl, ddl.current(table), { name: conname }));
    if (change.alterEnforceability) (change.is_enforced ? enforceConstraint : stopEnforcing)(ddl, table, named());
    if (change.alterEnforceability && !change.alterDeferrability) return;
    const key = named();
    if (key.kind !== 'foreign')
      throw new PgError(
        'wrong_object_type',
        `constraint "${conname}" of relation "${table.name}" is not a foreign key constraint`,
      );
    ddl.put(withConstraint(ddl.current(table), { ...key, deferrable, initiallyDeferred: initdeferred }));
  },
  AT_AttachPartition: attachPartition,
  AT_DetachPartition: detachPartition,
  AT_DisableTrigAll: setTriggerMode('D', { triggersDisabled: true }),
  AT_EnableTrigAll: setTriggerMode('O', { triggersDisabled: undefined }),
  AT_DisableTrigUser: setTriggerMode('D'),
  AT_EnableTrigUser: setTriggerMode('O'),
  AT_DisableTrig: setTriggerMode('D'),
  AT_EnableTrig: setTriggerMode('O'),
  AT_EnableAlwaysTrig: setTriggerMode('A'),
  AT_EnableReplicaTrig: setTriggerMode('R'),
  AT_ValidateConstraint(ddl, table, command) {
    enforceConstraint(ddl, table, required(constraintNamed(ddl, table, command)));
  },
};

/** PostgreSQL does a statement's drops first, then its new types and columns, and then the rest. */
function passOf({ subtype = 'AT_AddConstraint', def }: AlterTableCmd): number {
  if (subtype.startsWith('AT_Drop') || (subtype === 'AT_ColumnDefault' && !def)) return 0;
  return subtype === 'AT_AlterColumnType' || subtype === 'AT_AddColumn' ? 1 : 2;
}

export function alterTable({ relation, cmds, missing_ok }: AlterTableStmt, ddl: Definition): void {
  const name = relationName(required(relation));
  const commands = nodesOf(cmds, 'AlterTableCmd').filter(({ subtype = '' }) => !WITHOUT_EFFECT.has(subtype));
  if (commands.length === 0 && (ddl.schema.findSequence(name, ddl.searchPath) || ddl.index(name))) return;
  if (ddl.analyzer.registry.relation(name, ddl.analyzer.session)) userRelation(ddl.analyzer, required(relation));
  const table = ddl.relation(relation, missing_ok);
  if (!table) return;
  for (const command of commands.toSorted((a, b) => passOf(a) - passOf(b))) {
    const action = command.subtype && ACTIONS[command.subtype];
    if (!action) throw unsupported(`the ALTER TABLE action ${command.subtype?.replace('AT_', '')}`);
    if (table.kind === 'view' && command.subtype === 'AT_ColumnDefault') {
      const [view, column] = [ddl.current(table), columnNamed(table, command.name)];
      ddl.put(withColumn(view, { ...column, default: defaultOf(ddl, column, command.def) }));
      continue;
    }
    if (table.kind !== 'table') throw new PgError('wrong_object_type', `"${table.name}" is not a table`);
    for (const reached of tablesReached(ddl, ddl.current(table), command, relation?.inh === true))
      action(ddl, ddl.current(reached), command);
  }
}
