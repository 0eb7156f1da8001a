/**
 * Works out which unique index a write violated. DuckDB does not name it, and quotes neither names nor values, so
 * `a: x, b: y` may be two columns or one value. Where a message has several readings, every one of them is kept.
 */

import type { Column, Index, Relation } from '../schema/model.js';
import { tokenize } from '../sql/tokens.js';
import { enforcedKeys, keysOf } from '../store/keys.js';

export interface Violation {
  readonly index: Index;
  /** The key's values, joined by commas. Absent where they cannot be told apart. */
  readonly values?: string;
}

const OF_STORED_ROW = /^Duplicate key "(.*)" violates (primary key|unique) constraint\.$/s;
const WITHIN_STATEMENT = /^PRIMARY KEY or UNIQUE constraint violation: duplicate key "(.*)"$/s;

/** How DuckDB prints the values of a type, by the type's category. Others can be any text. */
const SPELLINGS: Readonly<Record<string, RegExp>> = {
  N: /^-?(?:[\d.]+(?:e[+-]?\d+)?|nan|inf)$/,
  B: /^(?:true|false)$/,
  D: /^-?(?:\d[\d :.+()BC-]*|infinity)$/,
};
const UUID = /^[\da-f-]{36}$/;

const spellingOf = (column: Column | undefined): RegExp | undefined =>
  column && (column.type.storage === 'UUID' ? UUID : SPELLINGS[column.type.category]);

/** DuckDB cannot index arrays, records, intervals or bits, so it indexes a value computed from them. */
const isIndexedIndirectly = ({ type }: Column): boolean => 'ACPTV'.includes(type.category);

/** Gives nothing unless the key is made of columns alone, and holds for every row. */
function plainColumns(table: Relation, { keys, predicate, nullsNotDistinct }: Index): Column[] | undefined {
  const columns = keys.flatMap(({ column }) => table.columns.filter(({ name }) => name === column));
  return predicate || nullsNotDistinct || columns.length < keys.length ? undefined : columns;
}

/** Cuts `text` at the first place of each separator in turn. The result has several readings if one stands again later. */
function split(text: string, separators: readonly string[]): { values: string[]; isCertain: boolean } | undefined {
  const values: string[] = [];
  let rest = text;
  for (const separator of separators) {
    const at = rest.indexOf(separator);
    if (at < 0) return undefined;
    values.push(rest.slice(0, at));
    rest = rest.slice(at + separator.length);
  }
  values.push(rest);
  return { values, isCertain: separators.every((separator, place) => !values[place + 1]?.includes(separator)) };
}

/** Reads `text` as values of `columns` with `separators` between them. */
function reading(
  index: Index,
  columns: readonly (Column | undefined)[],
  text: string,
  separators: readonly string[],
): Violation[] {
  const found = split(text, separators);
  if (!found) return [];
  const spellings = columns.map(spellingOf);
  if (!found.isCertain) return spellings.includes(undefined) ? [{ index }] : [];
  const fits = found.values.every((value, place) => spellings[place]?.test(value) ?? true);
  return fits ? [{ index, values: found.values.join(', ') }] : [];
}

/** The key reads `1, x`. */
function withinStatement(table: Relation, indexes: readonly Index[], key: string): Violation[] {
  return indexes.flatMap((index) => {
    const columns = plainColumns(table, index) ?? index.keys.map(() => undefined);
    const separators = columns.slice(1).map(() => ', ');
    return reading(index, columns, key, separators).map(() => ({ index, values: key }));
  });
}

/** The key reads `a: 1, b: x`. */
function ofPlainKeys(table: Relation, indexes: readonly Index[], key: string): Violation[] {
  return indexes.flatMap((index) => {
    const columns = plainColumns(table, index) ?? [];
    const [first, ...others] = columns.map(({ name }) => `${name}: `);
    if (first === undefined || !key.startsWith(first)) return [];
    return reading(
      index,
      columns,
      key.slice(first.length),
      others.map((label) => `, ${label}`),
    );
  });
}

export const namesIn = (sql: string): string[] =>
  tokenize(sql).flatMap((token) => (token.kind === 'name' ? token.path : []));

/** The key reads `lower(a): x`, in DuckDB's own spelling. So it is known only by the columns that its first part mentions. */
function ofComputedKeys(table: Relation, indexes: readonly Index[], key: string): Violation[] {
  // DuckDB does not quote the names in an expression, so these would hide where it ends.
  if (table.columns.some(({ name }) => /'|: /.test(name))) return indexes.map((index) => ({ index }));
  const [, spelling = '', value] = /^((?:'[^']*'|[^'])*?): (.*)$/s.exec(key) ?? [];
  const words = spelling.replace(/'[^']*'/g, ' ').split(/[^\p{L}\p{N}_]+/u);
  const mentioned = table.columns.filter(({ name }) => words.includes(name));
  const fitting = indexes.filter((index) =>
    mentioned.every(({ name }) => keysOf(index).flatMap(namesIn).includes(name)),
  );
  return (fitting.length > 0 ? fitting : indexes).map((index) => ({
    index,
    values: index.keys.length === 1 ? value : undefined,
  }));
}

function ofStoredRow(table: Relation, unique: readonly Index[], key: string, isPrimary: boolean): Violation[] {
  const primary = table.constraints.find(({ kind }) => kind === 'primary');
  // A primary key that is held as an index of its own is reported as a unique one.
  const indexes = isPrimary ? unique.filter(({ constraint }) => primary && constraint === primary.oid) : unique;
  const plain = ofPlainKeys(table, indexes, key);
  const others = plain.filter(({ index }) => !primary || index.constraint !== primary.oid);
  if (plain.length > 0) return isPrimary || others.length === 0 ? plain : others;
  const computed = indexes.filter((index) => plainColumns(table, index)?.some(isIndexedIndirectly) ?? true);
  return ofComputedKeys(table, computed, key);
}

/** The indexes that `message` may be about, oldest first. */
export function possibleViolations(table: Relation, message: string): Violation[] {
  const unique = enforcedKeys(table);
  const [, stored, kind] = OF_STORED_ROW.exec(message) ?? [];
  const [, repeated] = WITHIN_STATEMENT.exec(message) ?? [];
  const found = [
    ...(stored === undefined ? [] : ofStoredRow(table, unique, stored, kind === 'primary key')),
    ...(repeated === undefined ? [] : withinStatement(table, unique, repeated)),
  ];
  return found.length > 0 ? found : unique.map((index) => ({ index }));
}

/** The one that PostgreSQL would report: the oldest, if it is violated whichever of `possible` DuckDB meant. */
export function certainViolation(table: Relation, [first, ...others]: readonly Violation[]): Violation | undefined {
  if (!first || others.length === 0) return first;
  const columns = plainColumns(table, first.index);
  const isImplied = others.every(({ index }) =>
    columns?.every((column) => plainColumns(table, index)?.includes(column)),
  );
  return isImplied ? first : undefined;
}
