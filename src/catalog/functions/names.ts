/** The `reg*` types: OIDs that are read and shown as names. */

import { PgError } from '../../pg/error.js';
import type { Condition } from '../../pg/sqlstate.js';
import { rowArrayOid } from '../../schema/row-type.js';
import { findType, modifiersOf } from '../../translate/coercion/type-names.js';
import { displayName, namesOf, nodeAs, qualifiedName } from '../../translate/parse/nodes.js';
import { parseExpression, parseName, quoteIfNeeded } from '../../translate/parse/parser.js';
import { builtinWithOid } from '../../types/builtin.js';
import { formatType } from '../../types/modifiers.js';
import { declaredOid } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { builtinTypeRows, type Row, systemTables } from '../facts.js';
import { routineRows } from '../rows/routines.js';
import { SERVER_ROWS } from '../rows/server.js';
import { builtinType } from '../rows/types.js';
import { findSystemTable } from '../system-tables.js';

/** As `format_type`. A modifier of -1, unlike none, makes `character` a `bpchar`. */
export function typeName(catalog: Catalog, oid: number, typmod?: number): string {
  const builtin = builtinWithOid(oid);
  if (builtin?.name === 'bpchar' && typmod === -1) return builtin.name;
  if (builtin && typmod !== undefined && typmod >= 0)
    return formatType({ ...builtin, typmod, element: builtin.element && { ...builtin.element, typmod } });
  const member = catalog.schema.objectWithOid(oid - (oid % 2));
  if (member && member.kind !== 'schema')
    return catalog.shortName(member) + (member.kind === 'type' && oid % 2 === 1 ? '[]' : '');
  const element = builtinType(oid) ? undefined : catalog.schema.relations.find((table) => rowArrayOid(table) === oid);
  if (element) return `${catalog.shortName(element)}[]`;
  return String(builtinType(oid)?.display ?? (oid === 0 ? '-' : '???'));
}

function typeOid({ session }: Catalog, text: string): number | undefined {
  const node = nodeAs(parseExpression(`NULL::${text}`), 'TypeCast')?.typeName;
  const name = qualifiedName(namesOf(node?.names));
  const type = findType(session, name);
  const row = builtinTypeRows().find(({ typname }) => typname === name.name);
  const table = session.schema.findRelation(name, session.searchPath);
  const oid = node?.arrayBounds
    ? type?.domain
      ? type.domain.oid + 1
      : (type?.arrayOid ?? row?.typarray ?? (table && rowArrayOid(table)))
    : ((type && declaredOid(type)) ?? row?.oid ?? (table && table.oid + 1));
  return typeof oid === 'number' && node && !modifiersOf(node).some(Number.isNaN) ? oid : undefined;
}

function relationOid(catalog: Catalog, text: string): number | undefined {
  const { schema, session } = catalog;
  const name = parseName(text);
  const found =
    findSystemTable(name, session) ??
    schema.findRelation(name, session.searchPath) ??
    schema.findAnySequence(name, session.searchPath) ??
    [schema.findType(name, session.searchPath)].find((user) => user?.type.fields);
  const isThere = ({ namespace }: { namespace: Parameters<Catalog['nameOf']>[0] }): boolean =>
    name.schema === undefined ? catalog.isOnPath(namespace) : catalog.nameOf(namespace) === name.schema;
  return (
    found?.oid ??
    [...catalog.indexes.values()].find(({ table, index }) => index.name === name.name && isThere(table))?.index.oid
  );
}

function relationName(catalog: Catalog, oid: number): string | undefined {
  const member = catalog.schema.objectWithOid(oid);
  if (member && member.kind !== 'schema') return catalog.shortName(member);
  const { table, index } = catalog.indexes.get(oid) ?? {};
  if (table && index)
    return catalog.isOnPath(table.namespace)
      ? quoteIfNeeded(index.name)
      : catalog.fullName(table.namespace, index.name);
  const system = systemTables().find((candidate) => candidate.oid === oid);
  return system && (system.schema === 'pg_catalog' ? system.name : `${system.schema}.${system.name}`);
}

export interface NameKind {
  readonly missing: readonly [Condition, string];
  find(catalog: Catalog, text: string): number | undefined;
  show(catalog: Catalog, oid: number): string | undefined;
}

function inRows(rows: (catalog: Catalog) => readonly Row[], column: string, missing: NameKind['missing']): NameKind {
  return {
    missing,
    find: (catalog, text) =>
      rows(catalog).flatMap((row) =>
        row[column] === parseName(text.replace(/\(.*/, '')).name ? Number(row.oid) : [],
      )[0],
    show: (catalog, oid) =>
      rows(catalog).flatMap((row) => (row.oid === oid ? quoteIfNeeded(String(row[column])) : []))[0],
  };
}

const functions = inRows((catalog) => routineRows(catalog), 'proname', ['undefined_function', 'function']);

function signature(catalog: Catalog, oid: number): string | undefined {
  const { proargtypes } = routineRows(catalog).find((row) => row.oid === oid) ?? {};
  return Array.isArray(proargtypes)
    ? `${functions.show(catalog, oid)}(${proargtypes.map((type) => typeName(catalog, Number(type)))})`
    : undefined;
}

export const NAME_KINDS: Readonly<Record<string, NameKind>> = {
  regclass: { missing: ['undefined_table', 'relation'], find: relationOid, show: relationName },
  regtype: {
    missing: ['undefined_object', 'type'],
    find: typeOid,
    show: (catalog, oid) => typeName(catalog, oid).replace('???', String(oid)),
  },
  regnamespace: inRows((catalog) => SERVER_ROWS.pg_namespace?.(catalog) ?? [], 'nspname', [
    'invalid_schema_name',
    'schema',
  ]),
  regrole: inRows((catalog) => SERVER_ROWS.pg_roles?.(catalog) ?? [], 'rolname', ['undefined_object', 'role']),
  regproc: functions,
  regprocedure: { ...functions, show: signature },
};

export function oidNamed(catalog: Catalog, { find, missing: [condition, what] }: NameKind, text: string): number {
  const oid = /^\d+$/.test(text) ? Number(text) : text === '-' ? 0 : find(catalog, text);
  if (oid === undefined)
    throw new PgError(
      condition,
      `${what} "${what === 'relation' ? displayName(parseName(text)) : text}" does not exist`,
    );
  return oid;
}
