import type {
  AlterTableCmd,
  AlterTableStmt,
  AlterTableType,
  ColumnDef,
  Constraint as ConstraintNode,
} from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Column, Relation, Sequence, StoredExpression } from '../../schema/model.js';
import { isInLake } from '../../schema/names.js';
import { canCoerce } from '../coercion/casts.js';
import { fit, typeName } from '../coercion/coerce.js';
import { Expr } from '../expr.js';
import { expression } from '../expressions/expression.js';
import { constantText, itemsOf, nodeAs, nodesOf, optionsOf, relationName, required } from '../parse/nodes.js';
import { parseExpression } from '../parse/parser.js';
import { addColumn, addGeneration, columnNamed, columnType, defaultOf, numbered, withColumn } from './columns.js';
import { addConstraint, constraintsOf } from './constraints.js';
import type { Definition } from './definition.js';
import { dropColumn, dropConstraint, viewsOnColumn } from './dependents.js';
import { reshape } from './reshape.js';
import { configureSequence } from './sequences/define.js';
import { rowScope } from './source.js';
import { validateConstraint, validateIndex, validateNotNull } from './validate.js';

type Action = (ddl: Definition, table: Relation, command: AlterTableCmd) => void;

/** They tune what DuckDB does not have, or name owners, of which there is one. */
const WITHOUT_EFFECT =
  /^AT_(ChangeOwner|SetStatistics|SetStorage|SetCompression|(Re)?[Ss]et(Rel)?Options|ClusterOn|DropCluster|Set(Un)?Logged|SetTableSpace|ReplicaIdentity|DropOids|DisableRowSecurity|EnableTrig(All|User)|DisableTrigUser)$/;

function addTableConstraint(ddl: Definition, table: Relation, node: ConstraintNode): void {
  const after = addConstraint(ddl, table, node);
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
  const value = (column.generated ?? column.default)?.sql;
  if (column.notNull && value === undefined) validateNotNull(ddl, table, column.name, 'NULL');
  reshape(ddl, table, after, new Map(value === undefined ? [] : [[column.number, value]]));
  for (const constraint of constraintsOf(definition)) addTableConstraint(ddl, ddl.current(table), constraint);
}

function changeType(ddl: Definition, table: Relation, { name, def }: AlterTableCmd): void {
  const old = columnNamed(table, name);
  const { typeName: node, raw_default: using } = required(nodeAs(def, 'ColumnDef'));
  const type = columnType(ddl, table, node);
  if (viewsOnColumn(ddl, table, old).length > 0)
    throw new PgError('feature_not_supported', 'cannot alter type of a column used by a view or rule');
  if (table.columns.some(({ generated }) => generated?.sql.includes(quoteName(old.name))))
    throw new PgError('feature_not_supported', 'cannot alter type of a column used by a generated column');
  const scope = rowScope(ddl.analyzer, 'transform expressions', table);
  const converted = (value: Expr, what: string): string => {
    if (canCoerce(value.type, type, 'assignment')) return fit(scope, value, type, 'assignment').sql;
    const hint = `You might need to specify "USING ${old.name}::${typeName(type)}".`;
    throw new PgError(
      'datatype_mismatch',
      `${what} "${old.name}" cannot be cast automatically to type ${typeName(type)}`,
      { hint },
    );
  };
  const value = converted(
    using ? expression(using, scope) : new Expr(quoteName(old.name), old.type, { simple: true }),
    'column',
  );
  const fallback = old.default && {
    ...old.default,
    sql: converted(new Expr(`(${old.default.sql})`, old.type), 'default for column'),
  };
  const retyped = withColumn(table, { ...old, type, default: fallback });
  const anew = (stored: StoredExpression): StoredExpression => ({
    ...stored,
    sql: ddl.analyzer.elsewhere(
      () => expression(parseExpression(stored.source), rowScope(ddl.analyzer, 'check constraints', retyped)).sql,
    ),
  });
  const after: Relation = {
    ...retyped,
    constraints: retyped.constraints.map((check) =>
      check.kind === 'check' && !check.native ? { ...check, expression: anew(check.expression) } : check,
    ),
    indexes: retyped.indexes.map((index) => ({
      ...index,
      predicate: index.predicate && anew(index.predicate),
      keys: index.keys.map((key) => ({ ...key, expression: anew(key.expression) })),
    })),
  };
  reshape(ddl, table, after, new Map(value === quoteName(old.name) ? [] : [[old.number, value]]));
  for (const constraint of after.constraints.filter(({ columns }) => columns.includes(old.name)))
    validateConstraint(ddl, after, constraint);
}

/** An action that changes one column. */
function onColumn(change: (column: Column, ddl: Definition, table: Relation, command: AlterTableCmd) => Column): Action {
  return (ddl, table, command) => {
    reshape(ddl, table, withColumn(table, change(columnNamed(table, command.name), ddl, table, command)));
  };
}

function identitySequence(ddl: Definition, table: Relation, { name, identity }: Column): Sequence {
  const sequence =
    identity && ddl.schema.sequences.find(({ ownedBy }) => ownedBy?.table === table.oid && ownedBy.column === name);
  if (!sequence)
    throw new PgError(
      'object_not_in_prerequisite_state',
      `column "${name}" of relation "${table.name}" is not an identity column`,
    );
  return sequence;
}

function constraintNamed(
  ddl: Definition,
  table: Relation,
  { name, missing_ok }: AlterTableCmd,
): Relation['constraints'][number] | undefined {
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
    if (kind) throw new PgError('syntax_error', `column "${column.name}" of relation "${table.name}" is ${kind} column`);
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
  AT_AddIdentity: onColumn((column, ddl, table, { def }) => numbered(ddl, table, column, nodeAs(def, 'Constraint'))),
  AT_SetIdentity: onColumn((column, ddl, table, { def }) => {
    configureSequence(ddl, identitySequence(ddl, table, column), itemsOf(def));
    const when = constantText(optionsOf(itemsOf(def)).get('generated')?.arg);
    return when === undefined
      ? column
      : { ...column, identity: String.fromCharCode(Number(when)) === 'a' ? 'always' : 'default' };
  }),
  AT_DropIdentity: onColumn((column, ddl, table, { missing_ok }) => {
    if (missing_ok && !column.identity) return column;
    ddl.remove(identitySequence(ddl, table, column));
    return { ...column, identity: undefined, default: undefined };
  }),
  AT_AddConstraint: (ddl, table, { def }) => addTableConstraint(ddl, table, required(nodeAs(def, 'Constraint'))),
  AT_DropConstraint(ddl, table, command) {
    const constraint = constraintNamed(ddl, table, command);
    if (constraint) dropConstraint(ddl, table, constraint, command.behavior === 'DROP_CASCADE');
  },
  AT_ValidateConstraint: (ddl, table, command) =>
    validateConstraint(ddl, table, required(constraintNamed(ddl, table, command))),
};

export function alterTable({ relation, cmds, missing_ok }: AlterTableStmt, ddl: Definition): void {
  const name = relationName(required(relation));
  const commands = nodesOf(cmds, 'AlterTableCmd').filter(({ subtype = '' }) => !WITHOUT_EFFECT.test(subtype));
  if (commands.length === 0 && (ddl.schema.findSequence(name, ddl.searchPath) || ddl.index(name))) return;
  const table = ddl.relation(relation, missing_ok);
  if (!table) return;
  for (const command of commands) {
    const action = command.subtype && ACTIONS[command.subtype];
    if (!action) throw unsupported(`the ALTER TABLE action ${command.subtype?.replace('AT_', '')}`);
    if (table.kind !== 'table') throw new PgError('wrong_object_type', `"${table.name}" is not a table`);
    action(ddl, ddl.current(table), command);
  }
}
