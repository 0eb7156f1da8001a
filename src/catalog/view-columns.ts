import type { Relation } from '../schema/model.js';
import { namesOf, nodeAs, nodesOf, relationName } from '../translate/parse/nodes.js';
import { queryOf } from '../translate/query/view-query.js';
import type { Catalog } from './catalog.js';

/** A column of a view can be written if it only passes on a column that can. */
export function isColumnWritable(catalog: Catalog, relation: Relation, name: string | undefined): boolean {
  if (!catalog.isWritable(relation)) return false;
  if (relation.kind !== 'view') return true;
  const { targetList, fromClause } = queryOf(relation);
  const output = nodesOf(targetList, 'ResTarget')[relation.columns.findIndex((column) => column.name === name)];
  const [source, from] = [nodeAs(output?.val, 'ColumnRef'), nodeAs(fromClause?.[0], 'RangeVar')];
  const inner = from && catalog.schema.findRelation(relationName(from), []);
  if (!source || !inner) return false;
  const used = namesOf(source.fields).at(-1);
  const renamed = inner.columns[namesOf(from.alias?.colnames).indexOf(used ?? '')];
  const column = renamed ?? inner.columns.find((one) => one.name === used);
  return column !== undefined && isColumnWritable(catalog, inner, column.name);
}
