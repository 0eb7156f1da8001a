/** Partitioned tables and their partitions. */

import { quoteText } from '../../pg/quote.js';
import type { RangeDatum, Relation, Schema } from '../../schema/model.js';
import { keyTypesOf, parentOf, partitionsOf } from '../../schema/partitions.js';
import { T } from '../../types/builtin.js';
import { formatText, parseText } from '../../types/codec.js';
import { DEFAULT_FORMAT } from '../../types/default-format.js';
import type { FormatSettings, SqlType } from '../../types/sql-type.js';
import type { Catalog } from '../catalog.js';
import type { Row } from '../facts.js';

function constantText(held: string | null, type: SqlType, format: FormatSettings): string {
  if (held === null) return 'NULL';
  if (type.oid === T.bool.oid) return String(held === 't');
  if (type.oid === T.int4.oid ? /^\d+$/.test(held) : type.oid === T.numeric.oid && /^\d+\.\d+$/.test(held)) return held;
  return quoteText(type.category === 'D' ? formatText(type, parseText(type, held, DEFAULT_FORMAT), format) : held);
}

/** The end of the partition's definition. Gives nothing for another table. */
export function boundText(schema: Schema, table: Relation, format = DEFAULT_FORMAT): string | undefined {
  const [bound, parent] = [table.partitionOf?.bound, parentOf(schema, table)];
  if (!bound || !parent) return undefined;
  if (bound.kind === 'default') return 'DEFAULT';
  if (bound.kind === 'hash') return `FOR VALUES WITH (modulus ${bound.modulus}, remainder ${bound.remainder})`;
  const types = keyTypesOf(parent);
  const text = (value: string | null, index: number): string => constantText(value, types[index] ?? T.text, format);
  if (bound.kind === 'list') return `FOR VALUES IN (${bound.values.map((value) => text(value, 0)).join(', ')})`;
  const list = (datums: readonly RangeDatum[]): string =>
    datums
      .map((datum, index) => (typeof datum === 'string' ? datum.toUpperCase() : text(datum.value, index)))
      .join(', ');
  return `FOR VALUES FROM (${list(bound.from)}) TO (${list(bound.to)})`;
}

/** What `pg_class` says of a table's place among partitions. */
export const partitionFacts = (schema: Schema, table: Relation): Row => ({
  ...(table.partitioning && {
    relkind: 'p',
    relam: 0,
    relfilenode: 0,
    relhassubclass: partitionsOf(schema, table).length > 0,
  }),
  relispartition: table.partitionOf !== undefined,
  relpartbound: boundText(schema, table),
});

export function inheritanceRows({ tables, indexes }: Catalog): Row[] {
  const pairs = [
    ...tables.map(({ oid, partitionOf }) => [oid, partitionOf?.parent]),
    ...[...indexes.values()].map(({ index }) => [index.oid, index.inheritedFrom]),
  ];
  return pairs.flatMap(([inhrelid, inhparent]) => (inhparent ? { inhrelid, inhparent, inhseqno: 1 } : []));
}

export function partitionedTableRows({ schema, tables }: Catalog): Row[] {
  return tables.flatMap((table) => {
    if (!table.partitioning) return [];
    const { strategy, keys } = table.partitioning;
    return {
      partrelid: table.oid,
      partstrat: strategy.charAt(0),
      partnatts: keys.length,
      partdefid: partitionsOf(schema, table).find(({ partitionOf }) => partitionOf?.bound.kind === 'default')?.oid,
      partattrs: keys.map(({ column = 0 }) => column),
      partexprs: keys.flatMap(({ column, expression }) => (column ? [] : expression.source)).join(', ') || null,
    };
  });
}
