/** Clauses of a definition that contradict each other or their object. PostgreSQL refuses them, so a dump that had them would not load. */

import type { AlterTableCmd, ColumnDef, Constraint, Node, RangeVar } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import type { Index, Relation } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { partitionsOf } from '../schema/partitions.js';
import { typeName } from '../translate/coercion/coerce.js';
import { findType } from '../translate/coercion/type-names.js';
import {
  constantText,
  dispatch,
  type Handlers,
  itemsOf,
  kindOf,
  namesOf,
  nodeAs,
  nodesOf,
  optionsOf,
  qualifiedName,
  relationName,
} from '../translate/parse/nodes.js';
import { T } from '../types/builtin.js';
import { parseText } from '../types/codec.js';
import type { SqlType } from '../types/sql-type.js';
import { columnNamed, type Definition } from './definition.js';

const MAX_LABEL_BYTES = 63;

const CLASHES: readonly (readonly [Constraint['contype'], Constraint['contype'], string])[] = [
  ['CONSTR_GENERATED', 'CONSTR_GENERATED', 'multiple generation clauses specified'],
  ['CONSTR_GENERATED', 'CONSTR_DEFAULT', 'both default and generation expression specified'],
  ['CONSTR_GENERATED', 'CONSTR_IDENTITY', 'both identity and generation expression specified'],
  ['CONSTR_IDENTITY', 'CONSTR_NULL', 'conflicting NULL/NOT NULL declarations'],
];

const TABLE_OPTION =
  /^(?:(?:auto)?vacuum_[a-z_]+|fillfactor|toast_tuple_target|parallel_workers|log_autovacuum_min_duration|user_catalog_table|oids)$/;
const COLUMN_TUNINGS = new Set(['AT_SetStatistics', 'AT_SetStorage', 'AT_SetCompression', 'AT_SetOptions']);

function refuseIf(isWrong: unknown, condition: Condition, message: string): void {
  if (isWrong) throw new PgError(condition, message);
}

const existing = (ddl: Definition, node: RangeVar | undefined): Relation | undefined =>
  node && ddl.schema.findRelation(relationName(node), ddl.searchPath);

export function checkCollatable(type: SqlType): void {
  const isText = (type.element ?? type).category === 'S';
  refuseIf(!isText, 'datatype_mismatch', `collations are not supported by type ${typeName(type)}`);
}

/** CASCADE, SET NULL and SET DEFAULT would write to the column. */
function checkGeneratedKey({ fk_upd_action: onUpdate = 'a', fk_del_action: onDelete = 'a' }: Constraint): void {
  const clause = 'cnd'.includes(onUpdate) ? 'ON UPDATE' : 'nd'.includes(onDelete) && 'ON DELETE';
  refuseIf(clause, 'syntax_error', `invalid ${clause} action for foreign key constraint containing generated column`);
}

function checkColumn(ddl: Definition, table: string | undefined, column: ColumnDef): void {
  const constraints = nodesOf(column.constraints, 'Constraint');
  for (const [one, other, message] of CLASHES) {
    const first = constraints.find(({ contype }) => contype === one);
    const clashes = first && constraints.some((second) => second !== first && second.contype === other);
    refuseIf(clashes, 'syntax_error', `${message} for column "${column.colname}" of table "${table}"`);
  }
  const generation = constraints.find(({ contype }) => contype === 'CONSTR_GENERATED');
  if (generation) constraints.forEach(checkGeneratedKey);

  const type = column.collClause && findType(ddl.analyzer.session, qualifiedName(namesOf(column.typeName?.names)));
  if (type) checkCollatable(type);
}

function checkViewOptions(ddl: Definition, options: readonly Node[] | undefined): void {
  for (const [name, { arg }] of optionsOf(options)) {
    const value = constantText(arg) ?? 'true';
    const invalid = `invalid value for option "${name}": ${value}`;
    if (name === 'check_option') refuseIf(!/^(local|cascaded)$/i.test(value), 'invalid_parameter_value', invalid);
    else if (name !== 'security_barrier' && name !== 'security_invoker')
      throw new PgError('invalid_parameter_value', `unrecognized parameter "${name}"`);
    else {
      try {
        parseText(T.bool, value, ddl.analyzer.session.format);
      } catch {
        throw new PgError('invalid_parameter_value', invalid);
      }
    }
  }
}

/** `isAlone` tells that no other command of the statement can have changed the table. */
function checkCommand(ddl: Definition, table: Relation, command: AlterTableCmd, isAlone: boolean): void {
  const { subtype = '', name, def, missing_ok } = command;
  const [definition, key] = [nodeAs(def, 'ColumnDef'), nodeAs(def, 'Constraint')];
  if (subtype === 'AT_AddColumn' && definition) checkColumn(ddl, table.name, definition);
  if (subtype === 'AT_SetRelOptions' && table.kind === 'view') checkViewOptions(ddl, itemsOf(def));
  if (!isAlone) return;
  if (COLUMN_TUNINGS.has(subtype) && name) columnNamed(table, name);
  const keyNames = namesOf(key?.fk_attrs);
  if (key && table.columns.some((one) => one.generated && keyNames.includes(one.name))) checkGeneratedKey(key);
  const column = table.columns.find((one) => one.name === name);
  if (!column) return;
  const subject = `column "${name}" of relation "${table.name}"`;
  refuseIf(subtype === 'AT_DropNotNull' && column.identity, 'syntax_error', `${subject} is an identity column`);
  refuseIf(
    subtype === 'AT_DropExpression' && !column.generated && !missing_ok,
    'object_not_in_prerequisite_state',
    `${subject} is not a stored generated column`,
  );
  refuseIf(
    subtype === 'AT_AlterColumnType' && column.generated && definition?.raw_default,
    'invalid_column_definition',
    'cannot specify USING when altering type of generated column',
  );
}

function checkIndexStatistics({ keys, name }: Index, { num = 0 }: AlterTableCmd): void {
  refuseIf(num > keys.length, 'undefined_column', `column number ${num} of relation "${name}" does not exist`);
  refuseIf(
    keys[num - 1]?.column,
    'feature_not_supported',
    `cannot alter statistics on a non-expression column of index "${name}"`,
  );
}

/** What a command would make of the table's partitions, and of the tables that its foreign keys tie it to. */
function checkRelatives(
  { schema }: Definition,
  table: Relation,
  { subtype, def, name }: AlterTableCmd,
  isOnly: boolean,
): void {
  const partitions = partitionsOf(schema, table);
  refuseIf(
    subtype === 'AT_AddColumn' && isOnly && partitions.length > 0,
    'invalid_table_definition',
    'column must be added to child tables too',
  );
  refuseIf(
    isOnly && table.partitioning && nodeAs(def, 'Constraint')?.contype === 'CONSTR_FOREIGN',
    'wrong_object_type',
    `cannot use ONLY for foreign key on partitioned table "${table.name}"`,
  );
  refuseIf(
    nodeAs(def, 'PartitionCmd')?.concurrent &&
      partitions.some(({ partitionOf }) => partitionOf?.bound.kind === 'default'),
    'object_not_in_prerequisite_state',
    'cannot detach partitions concurrently when a default partition exists',
  );
  refuseIf(
    isOnly && partitions.length > 0 && nodeAs(def, 'Constraint')?.contype === 'CONSTR_CHECK',
    'invalid_table_definition',
    'constraint must be added to child tables too',
  );
  refuseIf(
    subtype === 'AT_SetNotNull' &&
      isOnly &&
      partitions.some(({ columns }) => columns.some((one) => one.name === name && !one.notNull)),
    'invalid_table_definition',
    'constraint must be added to child tables too',
  );
  const key = nodeAs(def, 'Constraint');
  refuseIf(
    table.partitioning && key?.contype === 'CONSTR_FOREIGN' && key.skip_validation && key.is_enforced,
    'wrong_object_type',
    `cannot add NOT VALID foreign key on partitioned table "${table.name}"`,
  );
  const parents = table.constraints.flatMap((key) =>
    key.kind === 'foreign' ? (schema.relationWithOid(key.referencedTable) ?? []) : [],
  );
  const children = schema.referencesTo(table).map((reference) => reference.table);
  const others =
    subtype === 'AT_SetLogged'
      ? parents.filter(({ unlogged }) => unlogged)
      : subtype === 'AT_SetUnLogged'
        ? children.filter(({ unlogged }) => !unlogged)
        : [];
  const other = others.find(({ oid }) => oid !== table.oid);
  refuseIf(
    other && !isTemporary(table),
    'invalid_table_definition',
    `cannot change the logging of table "${table.name}", since a foreign key ties it to "${other?.name}"`,
  );
}

function checkTableOptions(options: readonly Node[] | undefined): void {
  const unknown = nodesOf(options, 'DefElem').find(({ defname = '' }) => !TABLE_OPTION.test(defname));
  refuseIf(unknown, 'invalid_parameter_value', `unrecognized parameter "${unknown?.defname}"`);
}

function checkLabels(labels: readonly (string | undefined)[]): void {
  const long = labels.find((label = '') => Buffer.byteLength(label) > MAX_LABEL_BYTES);
  refuseIf(long, 'invalid_name', `invalid enum label "${long}"`);
}

const CHECKS: Handlers<Definition, void> = {
  CreateStmt({ relation, tableElts, options }, ddl) {
    for (const column of nodesOf(tableElts, 'ColumnDef')) checkColumn(ddl, relation?.relname, column);
    checkTableOptions(options);
    const oids = optionsOf(options).get('oids');
    const hasOids = oids && !/^(false|off|0)$/i.test(constantText(oids.arg) ?? '');
    refuseIf(hasOids, 'feature_not_supported', 'tables declared WITH OIDS are not supported');
    refuseIf(
      relation?.relpersistence === 'u' && relation.schemaname === 'pg_temp',
      'invalid_table_definition',
      'only temporary relations may be created in temporary schemas',
    );
  },
  AlterTableStmt({ relation, cmds }, ddl) {
    const [table, commands] = [existing(ddl, relation), nodesOf(cmds, 'AlterTableCmd')];
    const index = relation && ddl.index(relationName(relation))?.index;
    for (const command of commands) {
      if (index && command.subtype === 'AT_SetStatistics') checkIndexStatistics(index, command);
      if (table) checkCommand(ddl, table, command, commands.length === 1);
      if (table) checkRelatives(ddl, table, command, !relation?.inh);
    }
  },
  CreateTableAsStmt: ({ into }) => checkTableOptions(into?.options),
  CreateFunctionStmt({ sql_body, options, is_procedure }) {
    const statement = itemsOf(itemsOf(sql_body)[0]).find(
      (node) => !/^(?:Select|Insert|Update|Delete|Merge|Return)Stmt$/.test(kindOf(node)),
    );
    refuseIf(
      statement,
      'feature_not_supported',
      'only queries and writes are supported in an unquoted SQL function body',
    );
    const given = optionsOf(options);
    const language = constantText(given.get('language')?.arg)?.toLowerCase();
    refuseIf(
      language !== 'c' && itemsOf(given.get('as')?.arg).length > 1,
      'invalid_function_definition',
      `only one AS item needed for language "${language}"`,
    );
    refuseIf(
      is_procedure && ['window', 'strict', 'volatility'].some((name) => given.has(name)),
      'invalid_function_definition',
      'invalid attribute in procedure definition',
    );
  },
  ViewStmt: ({ options }, ddl) => checkViewOptions(ddl, options),
  VacuumStmt({ rels }, ddl) {
    for (const { relation, va_cols } of nodesOf(rels, 'VacuumRelation')) {
      const table = existing(ddl, relation);
      if (table) for (const name of namesOf(va_cols)) columnNamed(table, name);
    }
  },
  RefreshMatViewStmt({ concurrent, relation, skipData }, ddl) {
    refuseIf(concurrent && skipData, 'syntax_error', 'CONCURRENTLY and WITH NO DATA options cannot be used together');
    const view = concurrent ? existing(ddl, relation) : undefined;
    const hasKey = view?.indexes.some(
      ({ unique, predicate, keys }) => unique && !predicate && keys.every((key) => key.column),
    );
    refuseIf(
      view?.kind === 'materialized view' && !hasKey,
      'object_not_in_prerequisite_state',
      `cannot refresh materialized view "${view?.name}" concurrently, since it has no unique index`,
    );
  },
  CreateEnumStmt: ({ vals }) => checkLabels(namesOf(vals)),
  AlterEnumStmt: ({ newVal }) => checkLabels([newVal]),
};

export function refuseContradictions(node: Node, ddl: Definition): void {
  dispatch(CHECKS, node, ddl);
}
