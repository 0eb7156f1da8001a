/** Which tables of a partitioned one an ALTER changes. */

import type { AlterTableCmd } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { Relation } from '../../schema/model.js';
import { descendantsOf, parentOf } from '../../schema/partitions.js';
import type { Definition } from '../definition.js';
import { usesColumn } from '../resolved/trees.js';

const invalid = (message: string): PgError => new PgError('invalid_table_definition', message);

export const isPartitionKey = ({ analyzer }: Definition, table: Relation, name: string): boolean =>
  table.partitioning?.keys.some(({ expression }) => usesColumn(analyzer, table, { stored: expression }, name)) ?? false;

/** A partition's columns are its parent's. Gives the table and its partitions, each before its own. */
export function withSameColumns(ddl: Definition, table: Relation, name: string, isRecursive: boolean): Relation[] {
  if (table.partitionOf) throw invalid(`cannot change inherited column "${name}"`);
  const partitions = descendantsOf(ddl.schema, table);
  if (partitions.length > 0 && !isRecursive) throw invalid(`column "${name}" must be changed in the partitions too`);
  return [table, ...partitions];
}

/** In the order in which the action is applied. New columns, constraints and indexes are passed on afterwards. */
export function tablesReached(
  ddl: Definition,
  table: Relation,
  { subtype, name = '' }: AlterTableCmd,
  isRecursive: boolean,
): Relation[] {
  if (subtype === 'AT_AddColumn' && table.partitionOf)
    throw new PgError('wrong_object_type', 'cannot add column to a partition');
  if (subtype === 'AT_DropConstraint' && table.constraints.some((one) => one.name === name && one.inheritedFrom))
    throw invalid(`cannot drop inherited constraint "${name}" of relation "${table.name}"`);
  if (
    subtype === 'AT_DropNotNull' &&
    parentOf(ddl.schema, table)?.columns.some((one) => one.name === name && one.notNull)
  )
    throw invalid(`column "${name}" is marked NOT NULL in parent table`);
  if (subtype === 'AT_DropColumn' || subtype === 'AT_AlterColumnType') {
    const tables = withSameColumns(ddl, table, name, isRecursive);
    const keyed = tables.find((one) => isPartitionKey(ddl, one, name));
    if (keyed)
      throw invalid(
        `cannot change column "${name}" because it is part of the partition key of relation "${keyed.name}"`,
      );
    return subtype === 'AT_DropColumn' ? tables.toReversed() : tables;
  }
  const isPassedOn = isRecursive && ['AT_ColumnDefault', 'AT_DropNotNull', 'AT_DropExpression'].includes(subtype ?? '');
  return [table, ...(isPassedOn ? descendantsOf(ddl.schema, table) : [])];
}
