/** Column references. */

import type { ColumnRef } from '@pgsql/types';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { rowOf } from '../coercion/coerce.js';
import { spellingOf } from '../coercion/spelled.js';
import { fieldOf } from '../coercion/text-io.js';
import { constant, derived, type Expr } from '../expr.js';
import { namesOf, nodeAs } from '../parse/nodes.js';
import type { Range, Scope, ScopeColumn } from '../scope.js';
import { askDuckdb } from './passthrough.js';
import { variableNamed } from './variables.js';

function* outward(scope: Scope): Generator<Scope> {
  for (let level: Scope | undefined = scope; level; level = level.parent) yield level;
}

function only(
  scope: Scope,
  columns: readonly ScopeColumn[],
  name: string,
  location: number | undefined,
): ScopeColumn | undefined {
  const found = columns.filter((column) => column.name === name);
  if (found.length > 1)
    throw scope.analyzer.error('ambiguous_column', `column reference "${name}" is ambiguous`, location);
  return found[0];
}

function used(owner: Scope, column: ScopeColumn, location: number | undefined): ScopeColumn {
  const range = owner.ranges.find(({ columns }) => columns.includes(column));
  if (!column.expr.isConstant) owner.level.uses.push({ column, range, location, enclosing: [column.expr.sql] });
  return column;
}

export function findRange(scope: Scope, names: readonly string[]): [owner: Scope, range: Range] | undefined {
  const [name, schema] = names.toReversed();
  for (const owner of outward(scope)) {
    const named = owner.ranges.filter((range) => range.name === name);
    const range = schema === undefined ? named[0] : named.find(({ table }) => table?.namespace.name === schema);
    if (range) return [owner, range];
  }
  return schema === undefined ? undefined : findRange(scope, names.slice(-1));
}

function missingRange({ analyzer }: Scope, names: readonly string[], location: number | undefined): Error {
  return analyzer.error('undefined_table', `missing FROM-clause entry for table "${names.at(-1)}"`, location);
}

export const isStar = ({ fields = [] }: ColumnRef): boolean => nodeAs(fields.at(-1), 'A_Star') !== undefined;

/** The columns that `*` or `name.*` stands for. */
export function starColumns(scope: Scope, { fields, location }: ColumnRef): ScopeColumn[] {
  const names = namesOf(fields);
  if (names.length === 0) {
    if (scope.ranges.length === 0)
      throw scope.analyzer.error('syntax_error', 'SELECT * with no tables specified is not valid', location);
    return scope.columns.map((column) => used(scope, column, location));
  }
  const [owner, range] = findRange(scope, names) ?? [];
  const record = range ? undefined : variableNamed(scope, names, () => false);
  if (record?.type.fields) return record.type.fields.map(({ name }, index) => ({ name, expr: fieldOf(record, index) }));
  if (!owner || !range) throw missingRange(scope, names, location);
  return range.columns.map((column) => used(owner, column, location));
}

function wholeRow(owner: Scope, range: Range, location: number | undefined): Expr {
  const members = range.columns.map((column) => used(owner, column, location).expr);
  if (range.isScalar && members[0]) return members[0];
  const names = (range.table?.columns.length === members.length ? range.table.columns : range.columns).map(
    ({ name }) => name,
  );
  // Unlike a row that was written out, it compares as a value.
  const rowValue = (fields: readonly Expr[]): Expr => {
    const { sql, type } = rowOf(fields, names);
    const row = range.isOptional
      ? SQL`CASE WHEN ${SQL.join(fields, ' IS NOT NULL OR ')} IS NOT NULL THEN ${sql} END`
      : sql;
    return derived(row, type, fields, {
      aliases: range.columns.map(({ name }) => name),
      spelling: spellingOf(fields, rowValue),
    });
  };
  return rowValue(members);
}

export function findColumn(scope: Scope, name: string, location?: number): ScopeColumn | undefined {
  for (const owner of outward(scope)) {
    const column =
      only(scope, owner.columns, name, location) ??
      only(
        scope,
        owner.ranges.flatMap(({ systemColumns = [] }) => systemColumns),
        name,
        location,
      );
    if (column) return used(owner, column, location);
  }
  return undefined;
}

export function selectField(scope: Scope, record: Expr, name: string, location?: number): Expr {
  if (record.type.storage.startsWith('STRUCT') && !record.type.fields)
    return askDuckdb(scope, 'struct_extract', [record, constant(T.text, name)]);
  const names = record.facts.aliases ?? record.type.fields?.map((field) => field.name);
  const index = names?.indexOf(name);
  if (index === undefined)
    throw scope.analyzer.error(
      'wrong_object_type',
      `column notation .${name} applied to a type that is not composite`,
      location,
    );
  if (index < 0)
    throw scope.analyzer.error('undefined_column', `could not identify column "${name}" in record data type`, location);
  if (names?.lastIndexOf(name) !== index)
    throw scope.analyzer.error('ambiguous_column', `column reference "${name}" is ambiguous`, location);
  return fieldOf(record, index);
}

/** DuckDB lets `column.field` go without parentheses. */
function structPath(scope: Scope, names: readonly string[], location: number | undefined): Expr | undefined {
  const [owner, range] = findRange(scope, names.slice(0, 1)) ?? [];
  const [first = '', second = ''] = names;
  const qualified = owner && range && only(scope, range.columns, second, location);
  const column = owner && qualified ? used(owner, qualified, location) : findColumn(scope, first, location);
  if (!column?.expr.type.storage.startsWith('STRUCT')) return undefined;
  return names
    .slice(qualified ? 2 : 1)
    .reduce((record, name) => selectField(scope, record, name, location), column.expr);
}

export function columnReference(reference: ColumnRef, scope: Scope): ScopeColumn {
  const { location } = reference;
  const names = namesOf(reference.fields);
  const name = names.at(-1) ?? '';
  const column = names.length === 1 && !isStar(reference) ? findColumn(scope, name, location) : undefined;
  const isColumn = (): boolean => {
    const [, range] = findRange(scope, isStar(reference) ? names : names.slice(0, -1)) ?? [];
    return (
      column !== undefined ||
      (range !== undefined && (isStar(reference) || range.columns.some((own) => own.name === name)))
    );
  };
  const variable = variableNamed(scope, names, isColumn, location);
  if (variable) return { name, expr: variable };
  if (column) return column;
  const isWhole = names.length === 1 || isStar(reference);
  const qualifier = isWhole ? names : names.slice(0, -1);
  const [owner, range] = findRange(scope, qualifier) ?? [];
  if (!owner || !range) {
    if (names.length === 1 && !isStar(reference))
      throw scope.analyzer.error('undefined_column', `column "${name}" does not exist`, location);
    const expr = structPath(scope, names, location);
    if (expr) return { name, expr };
    throw missingRange(scope, qualifier, location);
  }
  if (isWhole) return { name, expr: wholeRow(owner, range, location) };
  const member =
    only(scope, range.columns, name, location) ?? range.systemColumns?.find((system) => system.name === name);
  if (!member) throw scope.analyzer.error('undefined_column', `column ${range.name}.${name} does not exist`, location);
  return used(owner, member, location);
}
