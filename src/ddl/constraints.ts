import type { ColumnDef, Constraint as ConstraintNode } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { keyIndex } from '../schema/inspect.js';
import type {
  CheckConstraint,
  Column,
  Constraint,
  ForeignKey,
  Index,
  KeyConstraint,
  ReferentialAction,
  Relation,
} from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { storeOf } from '../store/stores.js';
import { predicate } from '../translate/expressions/expression.js';
import { namesOf, nodesOf, relationName, required } from '../translate/parse/nodes.js';
import { chooseName, type Definition } from './definition.js';
import { refuseAtCommit } from './emptied-parent.js';
import { canReference } from './key-types.js';
import { columnsIn, rowScope, storedExpression } from './source.js';

const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  r: 'restrict',
  c: 'cascade',
  n: 'set null',
  d: 'set default',
};
const TABLE_CONSTRAINTS = ['CONSTR_PRIMARY', 'CONSTR_UNIQUE', 'CONSTR_CHECK', 'CONSTR_FOREIGN', 'CONSTR_EXCLUSION'];

/** A column's constraints, as if they had been written for the table. */
export function constraintsOf({ colname: sval, constraints }: ColumnDef): ConstraintNode[] {
  const found: ConstraintNode[] = [];
  const own = [{ String: { sval } }];
  for (const node of nodesOf(constraints, 'Constraint')) {
    const last = found.at(-1);
    if (TABLE_CONSTRAINTS.includes(node.contype ?? '')) found.push({ ...node, keys: own, fk_attrs: own });
    if (last && (node.contype === 'CONSTR_ATTR_DEFERRABLE' || node.contype === 'CONSTR_ATTR_DEFERRED'))
      last.deferrable = true;
    if (last && node.contype === 'CONSTR_ATTR_DEFERRED') last.initdeferred = true;
    if (last && node.contype === 'CONSTR_ATTR_NOT_ENFORCED')
      found[found.length - 1] = { ...last, is_enforced: false, skip_validation: true };
  }
  return found;
}

function keyColumns(table: Relation, names: readonly string[], role: string): Column[] {
  return names.map((name) => {
    const column = table.columns.find((candidate) => candidate.name === name);
    if (!column) throw new PgError('undefined_column', `column "${name}" ${role} does not exist`);
    return column;
  });
}

/** Whether the table's store will enforce a new constraint or unique index. Where it will not, the user is warned. */
export function canEnforce(ddl: Definition, table: Relation, what: string, isIndexable = true): boolean {
  const limitation = storeOf(table).whyUnenforced(ddl.schema, isIndexable);
  if (limitation) ddl.warn(`${what} is recorded but not enforced: ${limitation.reason}`, limitation.hint);
  return limitation === undefined;
}

function baseOf(
  ddl: Definition,
  table: Relation,
  node: ConstraintNode,
  columns: readonly string[],
  label: string,
): Omit<KeyConstraint, 'kind'> {
  const isOwn = (name: string): boolean => table.constraints.some((other) => other.name === name);
  const isKey = label === 'pkey' || label === 'key';
  if (node.conname && isKey && !node.indexname) ddl.claimName(table.namespace, node.conname);
  if (node.conname && isOwn(node.conname))
    throw new PgError('duplicate_object', `constraint "${node.conname}" for relation "${table.name}" already exists`);
  const namedFor =
    label === 'pkey' || (label === 'check' && columns.length > 1) ? [] : [...columns, ...namesOf(node.including)];
  const name =
    node.conname ??
    node.indexname ??
    chooseName(table.name, namedFor, label, (candidate) => isOwn(candidate) || ddl.isTaken(table.namespace, candidate));
  const optedOut = node.skip_validation && !node.is_enforced;
  const enforced = !optedOut && canEnforce(ddl, table, `constraint "${name}"`);
  return {
    oid: ddl.newOid(table.namespace),
    name,
    columns,
    enforced,
    optedOut: optedOut || undefined,
    unvalidated: node.skip_validation,
    deferrable: node.deferrable ?? false,
    initiallyDeferred: node.initdeferred ?? false,
  };
}

function addKey(ddl: Definition, table: Relation, node: ConstraintNode): Relation {
  const kind = node.contype === 'CONSTR_PRIMARY' ? 'primary' : 'unique';
  if (kind === 'primary' && table.constraints.some((other) => other.kind === kind)) {
    throw new PgError('invalid_table_definition', `multiple primary keys for table "${table.name}" are not allowed`);
  }
  const adopted = table.indexes.find(({ name, unique }) => unique && name === node.indexname);
  if (node.indexname && !adopted) throw new PgError('undefined_object', `index "${node.indexname}" does not exist`);
  const names = adopted?.keys.map(({ column = '' }) => column) ?? namesOf(node.keys);
  const columns = keyColumns(table, names, 'named in key');
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice)
    throw new PgError(
      'duplicate_column',
      `column "${twice}" appears twice in ${kind === 'primary' ? 'primary key' : kind} constraint`,
    );
  if (adopted?.predicate) throw new PgError('wrong_object_type', `"${adopted.name}" is a partial index`);
  if (adopted && node.conname && node.conname !== adopted.name)
    ddl.notice(`ALTER TABLE / ADD CONSTRAINT USING INDEX will rename index "${adopted.name}" to "${node.conname}"`);
  const key: KeyConstraint = {
    ...baseOf(ddl, table, node, names, kind === 'primary' ? 'pkey' : 'key'),
    kind,
  };
  return {
    ...table,
    columns: table.columns.map((column) =>
      kind === 'primary' && columns.includes(column) ? { ...column, notNull: true } : column,
    ),
    constraints: [...table.constraints, key],
    indexes: [
      ...table.indexes.filter((index) => index !== adopted),
      {
        ...keyIndex(key),
        nullsNotDistinct: adopted?.nullsNotDistinct ?? node.nulls_not_distinct,
        checkedByServer: key.deferrable || undefined,
        included: node.including && namesOf(node.including),
      },
    ],
  };
}

function checkOf(ddl: Definition, table: Relation, node: ConstraintNode): CheckConstraint {
  const test = required(node.raw_expr);
  const scope = rowScope(ddl.analyzer, 'check constraints', table);
  const expression = storedExpression(test, scope, predicate(test, scope, scope.clause));
  return {
    ...baseOf(ddl, table, node, columnsIn(test, table), 'check'),
    kind: 'check',
    expression,
    noInherit: node.is_no_inherit,
  };
}

export function isKeyOn({ unique, predicate: partial, keys }: Index, columns: readonly string[]): boolean {
  return (
    unique && !partial && keys.length === columns.length && keys.every(({ column = '' }) => columns.includes(column))
  );
}

function foreignKeyOf(ddl: Definition, table: Relation, node: ConstraintNode): ForeignKey {
  const found =
    ddl.schema.findRelation(relationName(required(node.pktable)), ddl.searchPath) ??
    required(ddl.relation(node.pktable));
  const parent = found.oid === table.oid ? table : found;
  if (parent.kind !== 'table')
    throw new PgError('wrong_object_type', `referenced relation "${parent.name}" is not a table`);
  if (isTemporary(parent) !== isTemporary(table))
    throw new PgError(
      'invalid_table_definition',
      'constraints on temporary tables may reference only temporary tables, and only those',
    );
  if (parent.namespace.catalog !== table.namespace.catalog)
    throw unsupported('a foreign key from one catalog to another');
  if (parent.onCommit === 'delete rows' && !table.onCommit) refuseAtCommit(ddl, table, parent);
  if (parent.partitionOf) throw unsupported('a foreign key to a partition', 'Refer to the partitioned table.');
  const referenced = node.pk_attrs
    ? namesOf(node.pk_attrs)
    : parent.constraints.find(({ kind }) => kind === 'primary')?.columns;
  if (!referenced)
    throw new PgError('undefined_object', `there is no primary key for referenced table "${parent.name}"`);
  const role = 'referenced in foreign key constraint';
  const [own, theirs] = [keyColumns(table, namesOf(node.fk_attrs), role), keyColumns(parent, referenced, role)];
  if (!parent.indexes.some((index) => isKeyOn(index, referenced))) {
    throw new PgError(
      'invalid_foreign_key',
      `there is no unique constraint matching given keys for referenced table "${parent.name}"`,
    );
  }
  if (parent.indexes.every((index) => index.checkedByServer || !isKeyOn(index, referenced))) {
    const message = `cannot use a deferrable ${node.pk_attrs ? 'unique constraint' : 'primary key'} for referenced table "${parent.name}"`;
    throw new PgError('object_not_in_prerequisite_state', message);
  }
  if (own.length !== theirs.length)
    throw new PgError('invalid_foreign_key', 'number of referencing and referenced columns for foreign key disagree');
  const base = baseOf(ddl, table, node, namesOf(node.fk_attrs), 'fkey');
  if (own.some(({ type }, index) => !canReference(type, required(theirs[index]).type)))
    throw new PgError('datatype_mismatch', `foreign key constraint "${base.name}" cannot be implemented`);
  const setOnDelete = keyColumns(table, namesOf(node.fk_del_set_cols), role).map((column) => {
    if (own.includes(column)) return own.indexOf(column);
    throw new PgError(
      'invalid_column_reference',
      `column "${column.name}" referenced in ON DELETE SET action must be part of foreign key`,
    );
  });
  const action = (code = ''): ReferentialAction => ACTIONS[code] ?? 'no action';
  return {
    ...base,
    kind: 'foreign',
    referencedTable: parent.oid,
    referencedColumns: referenced,
    onDelete: action(node.fk_del_action),
    setOnDelete: setOnDelete.length > 0 ? setOnDelete : undefined,
    onUpdate: action(node.fk_upd_action),
    matchFull: node.fk_matchtype === 'f',
  };
}

/** The new constraint is the result's last. */
export function addConstraint(ddl: Definition, table: Relation, node: ConstraintNode): Relation {
  if (node.contype === 'CONSTR_PRIMARY' || node.contype === 'CONSTR_UNIQUE') return addKey(ddl, table, node);
  if (node.contype !== 'CONSTR_CHECK' && node.contype !== 'CONSTR_FOREIGN') throw unsupported('an EXCLUDE constraint');
  const constraint: Constraint = (node.contype === 'CONSTR_CHECK' ? checkOf : foreignKeyOf)(ddl, table, node);
  return { ...table, constraints: [...table.constraints, constraint] };
}

export function withConstraint(table: Relation, changed: Constraint): Relation {
  return { ...table, constraints: table.constraints.map((old) => (old.oid === changed.oid ? changed : old)) };
}

export function withoutConstraint(table: Relation, { oid }: Constraint): Relation {
  return {
    ...table,
    constraints: table.constraints.filter((other) => other.oid !== oid),
    indexes: table.indexes.filter(({ constraint }) => constraint !== oid),
  };
}

export function refuseUninheritedChecks({ name, partitioning, constraints }: Relation): void {
  if (partitioning && constraints.some((check) => check.kind === 'check' && check.noInherit))
    throw new PgError('invalid_table_definition', `cannot add NO INHERIT constraint to partitioned table "${name}"`);
}
