/** `pg_class` and the tables that describe a relation's parts. */

import type {
  Column,
  Constraint,
  ForeignKey,
  Index,
  Relation,
  Schema,
  SchemaMember,
  UserType,
} from '../../schema/model.js';
import { derivedOid, isTemporary } from '../../schema/names.js';
import { ownIndexes } from '../../schema/snapshot.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { declaredOid } from '../../types/user-types.js';
import type { Catalog, TableIndex } from '../catalog.js';
import {
  ACCESS_METHODS,
  builtinTypeRows,
  OIDS,
  operatorClasses,
  type Row,
  SYSTEM_NAMESPACES,
  systemTables,
} from '../facts.js';
import { collationOid } from './collations.js';
import { partitionFacts } from './partitions.js';
import { layoutOf } from './types.js';

const KINDS = { table: 'r', view: 'v', 'materialized view': 'm' };
const CONSTRAINT_TYPES = { primary: 'p', unique: 'u', check: 'c', foreign: 'f' };
const ACTIONS = { 'no action': 'a', restrict: 'r', cascade: 'c', 'set null': 'n', 'set default': 'd' };

const SEQUENCE_COLUMNS = [
  { name: 'last_value', type: T.int8 },
  { name: 'log_cnt', type: T.int8 },
  { name: 'is_called', type: T.bool },
];
const SYSTEM_COLUMNS = [
  { name: 'ctid', number: -1, type: T.tid, notNull: true },
  { name: 'tableoid', number: -6, type: T.oid, notNull: true },
];

export const numberOf = ({ columns }: Relation, name: string | undefined): number =>
  columns.find((column) => column.name === name)?.number ?? 0;
/** An index's key columns, then its INCLUDE columns. A key that is an expression has no name. */
export const indexColumns = ({ keys, included = [] }: Index): (string | undefined)[] => [
  ...keys.map(({ column }) => column),
  ...included,
];
export const defaultOid = (table: Relation, column: Column): number => derivedOid(table.oid, 'default', column.number);
export const ruleOid = (view: Relation): number => derivedOid(view.oid, 'rule');

/** PostgreSQL lists a generation expression as a default, but not an identity column's sequence. */
export const shownDefault = (column: Column): string | undefined =>
  column.identity ? undefined : (column.generated ?? column.default)?.source;

const CLASS: Row = {
  relowner: OIDS.owner,
  reltuples: -1,
  relispopulated: true,
  relpersistence: 'p',
  relreplident: 'n',
};

function placeOf(member: SchemaMember): Row {
  return {
    ...CLASS,
    oid: member.oid,
    relfilenode: member.oid,
    relname: member.name,
    relnamespace: member.namespace.oid,
    relpersistence: isTemporary(member) ? 't' : member.kind === 'table' && member.unlogged ? 'u' : 'p',
  };
}

/** Each is in `pg_class` too, under the OID that it has in `pg_type`. */
export const composites = ({ types }: Schema): UserType[] => types.filter(({ type }) => type.fields && !type.domain);

export function classRows({ schema, indexes, constraints, sequences }: Catalog): Row[] {
  const linked = new Set(
    [...constraints.values()].flatMap(({ table, constraint }) =>
      constraint.kind === 'foreign' ? [table.oid, constraint.referencedTable] : [],
    ),
  );
  return [
    ...schema.relations.map((relation) => ({
      ...placeOf(relation),
      ...(relation.kind === 'view' ? { relfilenode: 0 } : { relam: OIDS.heap, relreplident: 'd' }),
      relkind: KINDS[relation.kind],
      reltype: relation.oid + 1,
      relnatts: relation.columns.length,
      relhasindex: ownIndexes(relation).length > 0,
      relchecks: relation.constraints.filter(({ kind }) => kind === 'check').length,
      reloptions: relation.checkOption
        ? [...(relation.options ?? []), `check_option=${relation.checkOption}`]
        : relation.options,
      relhasrules: relation.kind !== 'table',
      // psql looks for foreign keys only on tables that have triggers.
      relhastriggers: linked.has(relation.oid) || relation.triggers !== undefined,
      relispopulated: !relation.unpopulated,
      ...partitionFacts(schema, relation),
    })),
    ...composites(schema).map((user) => ({
      ...placeOf(user),
      relfilenode: 0,
      relkind: 'c',
      reltype: user.oid,
      relnatts: user.type.fields?.length,
    })),
    ...sequences.map((sequence) => ({
      ...placeOf(sequence),
      ...(schema.relationWithOid(sequence.ownedBy?.table ?? 0)?.unlogged && { relpersistence: 'u' }),
      relkind: 'S',
      relnatts: SEQUENCE_COLUMNS.length,
    })),
    ...[...indexes.values()].map(({ table, index }) => ({
      ...placeOf(table),
      oid: index.oid,
      relname: index.name,
      relkind: table.partitioning ? 'I' : 'i',
      relispartition: index.inheritedFrom !== undefined,
      relam: ACCESS_METHODS[index.method],
      reloptions: index.options,
      relnatts: indexColumns(index).length,
    })),
    ...systemTables().map(({ oid, name, schema: namespace, kind, columns }) => ({
      ...CLASS,
      oid,
      relname: name,
      relnamespace: SYSTEM_NAMESPACES[namespace],
      relkind: kind,
      relnatts: columns.length,
    })),
  ];
}

function attribute(relation: number, column: Pick<Column, 'name' | 'type'> & Partial<Column>, index: number): Row {
  const { name, type, number = index + 1, notNull, identity, generated } = column;
  const layout = layoutOf(type);
  return {
    attrelid: relation,
    attname: name,
    atttypid: declaredOid(type),
    attnum: number,
    atttypmod: (type.domain ?? type.element?.domain) ? -1 : type.typmod,
    attndims: type.domain ? 0 : type.dimensions,
    attstattarget: -1,
    attcacheoff: -1,
    attlen: layout.typlen,
    attbyval: layout.typbyval,
    attalign: layout.typalign,
    attstorage: layout.typstorage,
    attcollation: collationOid(type) ?? layout.typcollation,
    attnotnull: notNull,
    atthasdef: !identity && (generated ?? column.default) !== undefined,
    attidentity: identity?.charAt(0),
    attgenerated: generated && 's',
    attislocal: true,
  };
}

/** Tools expect the numbers of a table's columns to have no gaps. */
function droppedColumns({ oid, columns }: Relation): Row[] {
  const numbers = Array.from({ length: columns.at(-1)?.number ?? 0 }, (_, index) => index + 1).filter(
    (number) => !columns.some((column) => column.number === number),
  );
  return numbers.map((number) => ({
    ...attribute(oid, { name: `........pg.dropped.${number}........`, type: T.int4, number }, 0),
    atttypid: 0,
    attisdropped: true,
  }));
}

const typeOf = ({ columns }: Relation, column: string | undefined): SqlType =>
  columns.find(({ name }) => name === column)?.type ?? T.text;

const keyTypes = ({ table, index }: TableIndex): SqlType[] => index.keys.map(({ column }) => typeOf(table, column));

export function attributeRows({ schema, indexes, sequences }: Catalog): Row[] {
  const of = (oid: number, columns: readonly Parameters<typeof attribute>[1][]): Row[] =>
    columns.map((column, index) => attribute(oid, column, index));
  return [
    ...schema.relations.flatMap((relation) => [
      ...of(relation.oid, [...relation.columns, ...(relation.kind === 'view' ? [] : SYSTEM_COLUMNS)]).map((row) =>
        relation.partitionOf ? { ...row, attislocal: false, attinhcount: 1 } : row,
      ),
      ...droppedColumns(relation),
    ]),
    ...composites(schema).flatMap(({ oid, type }) => of(oid, type.fields ?? [])),
    ...sequences.flatMap(({ oid }) => of(oid, SEQUENCE_COLUMNS)),
    ...[...indexes.values()].flatMap((entry) =>
      of(
        entry.index.oid,
        indexColumns(entry.index).map((name) => ({ type: typeOf(entry.table, name), name: name ?? 'expr' })),
      ),
    ),
    ...systemTables().flatMap(({ oid, columns }) => of(oid, columns)),
  ];
}

export function defaultRows({ tables }: Catalog): Row[] {
  return tables.flatMap((table) =>
    table.columns.filter(shownDefault).map((column) => ({
      oid: defaultOid(table, column),
      adrelid: table.oid,
      adnum: column.number,
      adbin: shownDefault(column),
    })),
  );
}

const TYPE_FAMILIES: Readonly<Record<string, string>> = { A: 'anyarray', E: 'anyenum', C: 'record', R: 'anyrange' };

/** The type that a type's operator classes are declared for. */
function classType(type: SqlType): number {
  const family = TYPE_FAMILIES[type.category];
  return Number(
    builtinTypeRows().find(({ typname }) => typname === family)?.oid ??
      (type.oid === T.varchar.oid ? T.text : type).oid,
  );
}

function classOf({ method, keys }: Index, type: SqlType, place: number): number {
  const named = keys[place]?.operatorClass;
  const fits = operatorClasses().filter((one) => one.method === ACCESS_METHODS[method]);
  return fits.find((one) => (named ? one.name === named : one.isDefault && one.type === classType(type)))?.oid ?? 0;
}

export function indexRows({ indexes, constraints }: Catalog): Row[] {
  return [...indexes.values()].map(({ table, index }) => ({
    indexrelid: index.oid,
    indrelid: table.oid,
    indnatts: indexColumns(index).length,
    indnkeyatts: index.keys.length,
    indisunique: index.unique,
    indnullsnotdistinct: index.nullsNotDistinct,
    indisprimary: constraints.get(index.constraint ?? 0)?.constraint.kind === 'primary',
    indimmediate: !constraints.get(index.constraint ?? 0)?.constraint.deferrable,
    indisvalid: true,
    indisready: true,
    indislive: true,
    indkey: indexColumns(index).map((column) => numberOf(table, column)),
    indcollation: keyTypes({ table, index }).map((type) => collationOid(type) ?? layoutOf(type).typcollation ?? 0),
    indclass: keyTypes({ table, index }).map((type, place) => classOf(index, type, place)),
    indoption: index.keys.map(({ descending, nullsFirst }) => Number(descending) + 2 * Number(nullsFirst)),
    indexprs: index.keys.flatMap(({ column, expression }) => (column ? [] : expression.source)).join(', ') || null,
    indpred: index.predicate?.source,
  }));
}

/** The unique index that a foreign key refers to. */
export function referencedKey({ schema }: Catalog, key: ForeignKey): TableIndex | undefined {
  const table = schema.relationWithOid(key.referencedTable);
  const index = table?.indexes.find(
    ({ unique, keys }) =>
      unique &&
      keys
        .map(({ column }) => column)
        .sort()
        .join() === key.referencedColumns.toSorted().join(),
  );
  return table && index && { table, index };
}

function particulars(catalog: Catalog, table: Relation, constraint: Constraint): Row {
  if (constraint.kind === 'check')
    return { conbin: constraint.expression.source, connoinherit: constraint.noInherit ?? false };
  if (constraint.kind !== 'foreign')
    return { conindid: table.indexes.find((index) => index.constraint === constraint.oid)?.oid };
  const referenced = referencedKey(catalog, constraint);
  return {
    conindid: referenced?.index.oid,
    confrelid: constraint.referencedTable,
    confkey: constraint.referencedColumns.map((name) => (referenced ? numberOf(referenced.table, name) : 0)),
    confupdtype: ACTIONS[constraint.onUpdate],
    confdeltype: ACTIONS[constraint.onDelete],
    confdelsetcols: constraint.setOnDelete?.map((at) => numberOf(table, constraint.columns[at] ?? '')),
    confmatchtype: constraint.matchFull ? 'f' : 's',
  };
}

export function constraintRows(catalog: Catalog): Row[] {
  return [...catalog.constraints.values()].map(({ table, constraint }) => ({
    oid: constraint.oid,
    conname: constraint.name,
    connamespace: table.namespace.oid,
    contype: CONSTRAINT_TYPES[constraint.kind],
    condeferrable: constraint.deferrable,
    condeferred: constraint.initiallyDeferred,
    convalidated: constraint.enforced && !constraint.unvalidated,
    conrelid: table.oid,
    conislocal: !constraint.inheritedFrom,
    coninhcount: Number(constraint.inheritedFrom !== undefined),
    conparentid: constraint.kind === 'check' ? 0 : constraint.inheritedFrom,
    connoinherit: true,
    conkey: constraint.columns.map((name) => numberOf(table, name)),
    confupdtype: ' ',
    confdeltype: ' ',
    confmatchtype: ' ',
    ...particulars(catalog, table, constraint),
  }));
}

export function ruleRows({ schema }: Catalog): Row[] {
  return schema.relations
    .filter(({ definition }) => definition)
    .map((view) => ({
      oid: ruleOid(view),
      rulename: '_RETURN',
      ev_class: view.oid,
      ev_type: '1',
      ev_enabled: 'O',
      is_instead: true,
      ev_qual: '<>',
    }));
}

export function sequenceRows({ sequences }: Catalog): Row[] {
  return sequences.map(({ oid, type, start, increment, max, min, cycle, cache = 1 }) => ({
    seqrelid: oid,
    seqtypid: type.oid,
    seqstart: start,
    seqincrement: increment,
    seqmax: max,
    seqmin: min,
    seqcache: BigInt(cache),
    seqcycle: cycle,
  }));
}
