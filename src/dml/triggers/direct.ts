/** BEFORE triggers that only set columns, as `updated_at` triggers do, become part of one DuckDB statement. */

import type { Column, Relation } from '../../schema/model.js';
import { hasTriggers } from '../../schema/triggers.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { newName } from '../../store/staged.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { Expr } from '../../translate/expr.js';
import { required } from '../../translate/parse/nodes.js';
import { type Changes, targetColumn } from '../changes.js';
import { CHANGED, compiledBefore, type RowImages, stagedImages } from './compiled.js';
import { type Event, triggersFor } from './matching.js';

/** The values that the event's triggers set, if that is all that they do. */
function valuesSetByTriggers(analyzer: Analyzer, event: Event, images: RowImages): Map<Column, Expr> | undefined {
  const { table } = event;
  const { session } = analyzer;
  const others = [
    triggersFor(session, event, 'before', false),
    triggersFor(session, event, 'after', false),
    triggersFor(session, event, 'after', true),
  ];
  if (others.flat().length > 0 || table.columns.some(({ generated }) => generated)) return undefined;
  let values = images.new;
  for (const trigger of triggersFor(session, event, 'before', true)) {
    const compiled = compiledBefore(analyzer, event, trigger, { old: images.old, new: values });
    if (
      !compiled ||
      compiled.verdict ||
      compiled.values.some((value, index) => value !== values[index] && value.hasSubquery)
    )
      return undefined;
    values = compiled.values;
  }
  return new Map(
    values.flatMap((value, index) => (value === images.new[index] ? [] : [[required(table.columns[index]), value]])),
  );
}

export function insertedWithTriggers(analyzer: Analyzer, { table, sql }: Changes): Sql | undefined {
  const event: Event = { table, action: 'insert' };
  const values = valuesSetByTriggers(analyzer, event, stagedImages(event));
  const list = [...(values ?? [])].map(([column, value]) => SQL`${value} AS ${newName(column)}`);
  return values && (list.length > 0 ? SQL`SELECT * REPLACE (${SQL.join(list)}) FROM (${sql}) AS ${CHANGED}` : sql);
}

export function updatedWithTriggers(
  analyzer: Analyzer,
  table: Relation,
  given: ReadonlyMap<Column, Expr>,
): ReadonlyMap<Column, Expr> | undefined {
  if (!hasTriggers(table, table.partitioning ? undefined : ['update'])) return given;
  const old = table.columns.map((column) => new Expr(targetColumn(column), column.type, { simple: true }));
  const images = { old, new: table.columns.map((column, index) => given.get(column) ?? required(old[index])) };
  const values = valuesSetByTriggers(
    analyzer,
    { table, action: 'update', assigned: [...given.keys()].map(({ name }) => name) },
    images,
  );
  return values && new Map([...given, ...values]);
}
