import type { CollateClause, ColumnDef, ColumnRef, Constraint, Node, TypeName } from '@pgsql/types';
import { nextValueSql } from '../functions/sequences.js';
import { PgError, unsupported } from '../pg/error.js';
import type { Column, Relation, Sequence, StoredExpression } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { storeOf } from '../store/stores.js';
import { assign } from '../translate/coercion/coerce.js';
import { isInteger } from '../translate/coercion/numeric.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { collatedAs } from '../translate/expressions/collation.js';
import { isStar } from '../translate/expressions/columns.js';
import { expression } from '../translate/expressions/expression.js';
import { findAll, itemsOf, namesOf, nodesOf, optionsOf, required } from '../translate/parse/nodes.js';
import { T } from '../types/builtin.js';
import type { Field, SqlType } from '../types/sql-type.js';
import { withoutDomain } from '../types/user-types.js';
import { chooseName, columnNamed, type Definition } from './definition.js';
import { parts } from './resolved/parts.js';
import { newSequence } from './sequences.js';
import { columnsIn, rowScope, storedExpression, withTree } from './source.js';

const SERIALS: Readonly<Record<string, SqlType>> = {
  smallserial: T.int2,
  serial2: T.int2,
  serial: T.int4,
  serial4: T.int4,
  bigserial: T.int8,
  serial8: T.int8,
};

export function withColumn(table: Relation, column: Column): Relation {
  return { ...table, columns: table.columns.map((old) => (old.number === column.number ? column : old)) };
}

export function columnType(ddl: Definition, table: Relation, typeName: TypeName | undefined): SqlType {
  const type = resolveType(ddl.analyzer, required(typeName));
  if (type.category === 'P' || type.category === 'X')
    throw new PgError('invalid_table_definition', `a column cannot have the pseudo-type ${type.name}`);
  storeOf(table).checkColumnType(type);
  return type;
}

export function collatedType(ddl: Definition, type: SqlType, clause: CollateClause | undefined): SqlType {
  return clause ? collatedAs(ddl.analyzer, type, clause) : type;
}

export function defaultOf(ddl: Definition, column: Field, node: Node | undefined): StoredExpression | undefined {
  if (!node) return undefined;
  if (findAll(node, 'ColumnRef').length > 0)
    throw new PgError('feature_not_supported', 'cannot use column reference in DEFAULT expression');
  const scope = rowScope(ddl.analyzer, 'DEFAULT expressions');
  // A domain's rules are checked when a row is written. NULL is kept only to override the domain's default.
  const value = assign(scope, expression(node, scope), { ...column, type: withoutDomain(column.type) });
  return value.facts.constant === null && !column.type.domain ? undefined : storedExpression(node, scope, value);
}

function fromSequence(ddl: Definition, column: Column, sequence: Sequence): Column {
  const tree = { parts: parts('nextval(', { kind: 'regclass', oid: sequence.oid }, '::regclass)') };
  const { text } = SQL`CAST(${nextValueSql(sequence.oid)} AS ${column.type.storage})`;
  return { ...column, notNull: true, default: withTree(ddl.analyzer.session, { columns: [] }, text, tree) };
}

/** Makes the column count by a sequence of its own, as serial and identity columns do. */
export function numbered(ddl: Definition, table: Relation, column: Column, identity?: Constraint): Column {
  if (!isInteger(column.type) || column.type.domain)
    throw new PgError('invalid_parameter_value', 'identity column type must be smallint, integer, or bigint');
  const given = namesOf(itemsOf(optionsOf(identity?.options).get('sequence_name')?.arg)).at(-1);
  const name =
    given ?? chooseName(table.name, [column.name], 'seq', (candidate) => ddl.isTaken(table.namespace, candidate));
  const sequence = newSequence(ddl, table.namespace, name, identity?.options, {
    type: column.type,
    ownedBy: { table: table.oid, column: column.name },
  });
  return {
    ...fromSequence(ddl, column, sequence),
    identity: identity && (identity.generated_when === 'a' ? 'always' : 'default'),
  };
}

/** Adds a column, without those of its constraints that belong to the table and without its generation expression. */
export function addColumn(
  ddl: Definition,
  table: Relation,
  { colname: name = '', typeName, constraints, collClause }: ColumnDef,
): Relation {
  if (table.columns.some((column) => column.name === name))
    throw new PgError('duplicate_column', `column "${name}" specified more than once`);
  const serial = SERIALS[namesOf(typeName?.names).join('.')];
  const number = Math.max(table.droppedUpTo ?? 0, ...table.columns.map((column) => column.number)) + 1;
  let column: Column = {
    name,
    number,
    type: collatedType(ddl, serial ?? columnType(ddl, table, typeName), collClause),
    notNull: false,
  };
  if (serial) column = numbered(ddl, table, column);
  for (const constraint of nodesOf(constraints, 'Constraint')) {
    const { contype } = constraint;
    if (column.default && (contype === 'CONSTR_DEFAULT' || contype === 'CONSTR_IDENTITY'))
      throw new PgError(
        'syntax_error',
        `multiple default values specified for column "${name}" of table "${table.name}"`,
      );
    if (
      contype === 'CONSTR_NULL' &&
      nodesOf(constraints, 'Constraint').some((other) => other.contype === 'CONSTR_NOTNULL')
    )
      throw new PgError(
        'syntax_error',
        `conflicting NULL/NOT NULL declarations for column "${name}" of table "${table.name}"`,
      );
    if (contype === 'CONSTR_NOTNULL') column = { ...column, notNull: true };
    if (contype === 'CONSTR_DEFAULT') column = { ...column, default: defaultOf(ddl, column, constraint.raw_expr) };
    if (contype === 'CONSTR_IDENTITY') column = numbered(ddl, table, column, constraint);
  }
  return { ...table, columns: [...table.columns, storeOf(table).newColumn(column)] };
}

/** Call it once all the table's columns are there. */
export function addGeneration(ddl: Definition, table: Relation, { colname, constraints }: ColumnDef): Relation {
  const clause = nodesOf(constraints, 'Constraint').find(({ contype }) => contype === 'CONSTR_GENERATED');
  if (!clause?.raw_expr) return table;
  if (clause.generated_kind !== 's') throw unsupported('a virtual generated column', 'Add STORED.');
  const column = columnNamed(table, colname);
  const scope = rowScope(ddl.analyzer, 'column generation expressions', table);
  const value = assign(scope, expression(clause.raw_expr, scope), column);
  if (value.facts.volatile || value.sql.calls.has('now'))
    throw new PgError('invalid_object_definition', 'generation expression is not immutable');
  const isWholeRow = (reference: ColumnRef): boolean =>
    isStar(reference) || !table.columns.some(({ name }) => namesOf(reference.fields).includes(name));
  if (findAll(clause.raw_expr, 'ColumnRef').some(isWholeRow))
    throw new PgError('invalid_object_definition', 'cannot use whole-row variable in column generation expression');
  const nested = columnsIn(clause.raw_expr, table).find(
    (name) => name === colname || columnNamed(table, name).generated,
  );
  if (nested)
    throw new PgError(
      'invalid_object_definition',
      `cannot use generated column "${nested}" in column generation expression`,
    );
  return withColumn(table, { ...column, generated: storedExpression(clause.raw_expr, scope, value) });
}

export function identitySequence(ddl: Definition, table: Relation, { name, identity }: Column): Sequence {
  const sequence =
    identity && ddl.schema.sequences.find(({ ownedBy }) => ownedBy?.table === table.oid && ownedBy.column === name);
  if (!sequence)
    throw new PgError(
      'object_not_in_prerequisite_state',
      `column "${name}" of relation "${table.name}" is not an identity column`,
    );
  return sequence;
}
