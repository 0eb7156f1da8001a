/** Objects as the SQL that would make them. */

import { domainExpressions } from '../../ddl/domain-expressions.js';
import { definitionsOf, knownTree } from '../../ddl/resolved/trees.js';
import { quoteText } from '../../pg/quote.js';
import { extensionWith, qualifierOf } from '../../schema/extensions.js';
import type { ForeignKey, Index, IndexKey, Relation } from '../../schema/model.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import type { Catalog, TableConstraint, TableIndex } from '../catalog.js';
import { boundText } from '../rows/partitions.js';

const nameList = (names: readonly string[]): string => `(${names.map(quoteIfNeeded).join(', ')})`;

const includedText = (index?: Index): string => (index?.included?.length ? ` INCLUDE ${nameList(index.included)}` : '');
const nullsText = (index?: Index): string => (index?.nullsNotDistinct ? ' NULLS NOT DISTINCT' : '');

/** A `pg_node_tree` holds the `source` of an expression of the table, or those of an index's keys. */
export function expressionText(catalog: Catalog, source: string, oid: number, pretty: boolean): string {
  const table = catalog.schema.relationWithOid(oid);
  if (!table) {
    const stored = catalog.schema.types.flatMap(domainExpressions).find((one) => one.source === source);
    return stored ? catalog.display({ columns: [] }, stored, pretty) : source;
  }
  if (source === boundText(catalog.schema, table))
    return boundText(catalog.schema, table, catalog.session.format) ?? source;
  const lists = [
    ...definitionsOf(table).map(({ stored }) => [stored]),
    ...table.indexes.map(({ keys }) => keys.flatMap(({ column, expression }) => (column ? [] : expression))),
  ];
  const found = lists.find((list) => list.map((stored) => stored.source).join(', ') === source);
  return found?.map((stored) => catalog.display(table, stored, pretty)).join(', ') ?? source;
}

function foreignKeyText(catalog: Catalog, key: ForeignKey): string {
  const parent = catalog.schema.relationWithOid(key.referencedTable);
  const rule = (event: string, action: string): string =>
    action === 'no action' ? '' : ` ON ${event} ${action.toUpperCase()}`;
  const target = `${parent && catalog.shortName(parent)}${nameList(key.referencedColumns)}`;
  const set = key.setOnDelete ? ` ${nameList(key.setOnDelete.flatMap((at) => key.columns[at] ?? []))}` : '';
  const rules = rule('UPDATE', key.onUpdate) + rule('DELETE', key.onDelete) + set;
  return `FOREIGN KEY ${nameList(key.columns)} REFERENCES ${target}${key.matchFull ? ' MATCH FULL' : ''}${rules}`;
}

/** PostgreSQL has no way to say that a key is not valid. */
function validityText({ kind, enforced, optedOut, unvalidated }: TableConstraint['constraint']): string {
  if (optedOut) return ' NOT ENFORCED';
  return (unvalidated || !enforced) && (kind === 'check' || kind === 'foreign') ? ' NOT VALID' : '';
}

export function constraintDefinition(
  catalog: Catalog,
  { table, constraint }: TableConstraint,
  pretty: boolean,
): string {
  const timing =
    (constraint.deferrable ? ' DEFERRABLE' : '') +
    (constraint.initiallyDeferred ? ' INITIALLY DEFERRED' : '') +
    validityText(constraint);
  if (constraint.kind === 'check') return `CHECK (${catalog.display(table, constraint.expression, pretty)})${timing}`;
  if (constraint.kind === 'foreign') return foreignKeyText(catalog, constraint) + timing;
  const index = table.indexes.find((candidate) => candidate.constraint === constraint.oid);
  const kind = constraint.kind === 'primary' ? 'PRIMARY KEY' : `UNIQUE${nullsText(index)}`;
  return `${kind} ${nameList(constraint.columns)}${includedText(index)}${timing}`;
}

export function domainCheckDefinition(catalog: Catalog, oid: number, pretty: boolean): string | undefined {
  const check = catalog.schema.types.flatMap(({ checks = [] }) => checks).find((one) => one.oid === oid);
  return (
    check &&
    `CHECK (${catalog.display({ columns: [] }, check.expression, pretty)})${check.unvalidated ? ' NOT VALID' : ''}`
  );
}

export function keyText(
  catalog: Catalog,
  table: Relation,
  { column, expression }: Pick<IndexKey, 'column' | 'expression'>,
  pretty: boolean,
): string {
  if (column !== undefined) return quoteIfNeeded(column);
  const text = catalog.display(table, expression, pretty);
  return knownTree(catalog.schema, expression)?.isCall ? text : `(${text})`;
}

function operatorClassName({ schema, session }: Catalog, name: string): string {
  const qualifier = qualifierOf(schema, session.searchPath, extensionWith(name)?.name);
  return (qualifier ? `${quoteIfNeeded(qualifier)}.` : '') + quoteIfNeeded(name);
}

function optionsText({ options }: TableIndex['index']): string {
  const shown = options?.map((option) =>
    option.replace(/=(.*)/s, (_, value: string) => `=${quoteIfNeeded(value) === value ? value : quoteText(value)}`),
  );
  return shown ? ` WITH (${shown.join(', ')})` : '';
}

export function indexDefinition(catalog: Catalog, { table, index }: TableIndex, pretty: boolean): string {
  const keys = index.keys.map(
    (key) =>
      keyText(catalog, table, key, pretty) +
      (key.operatorClass ? ` ${operatorClassName(catalog, key.operatorClass)}` : '') +
      (key.descending ? ' DESC' : '') +
      (key.nullsFirst === key.descending ? '' : ` NULLS ${key.nullsFirst ? 'FIRST' : 'LAST'}`),
  );
  const on = pretty ? catalog.shortName(table) : catalog.fullName(table.namespace, table.name);
  const where = index.predicate ? ` WHERE ${catalog.display(table, index.predicate, pretty)}` : '';
  const head = `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${quoteIfNeeded(index.name)} ON ${table.partitioning ? 'ONLY ' : ''}${on}`;
  return `${head} USING ${index.method} (${keys.join(', ')})${includedText(index)}${nullsText(index)}${optionsText(index)}${where}`;
}

export function partitionKeyDefinition(catalog: Catalog, table: Relation | undefined): string | undefined {
  if (!table?.partitioning) return undefined;
  const keys = table.partitioning.keys.map(({ column, expression }) =>
    keyText(catalog, table, { column: table.columns.find(({ number }) => number === column)?.name, expression }, false),
  );
  return `${table.partitioning.strategy.toUpperCase()} (${keys.join(', ')})`;
}

export function viewDefinition(catalog: Catalog, view: Relation, pretty = false): string | undefined {
  return view.definition && `${catalog.display(view, view.definition, pretty)};`;
}
