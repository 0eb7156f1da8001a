import { quoteName } from '../pg/quote.js';
import { tokenize } from '../sql/tokens.js';
import type { Relation, Schema } from './model.js';
import { isTemporary, TEMP_NAMESPACE } from './names.js';

/**
 * A FROM item that reads the relation. DuckDB's copy of a view leaves out its own catalog's name, so a temporary table
 * could stand in for one of its tables; such a view is read through its query instead.
 */
export function relationSql(schema: Schema, relation: Relation): string {
  if (relation.kind !== 'view' || !relation.definition) return relation.sql;
  // Most sessions have no temporary table, and need not look into the view.
  if (!schema.relations.some(isTemporary)) return relation.sql;
  const used = relation.dependsOn.flatMap((oid) => schema.relationWithOid(oid) ?? []);
  const items = new Map(used.map((other) => [other.sql, relationSql(schema, other)]));
  const query = tokenize(relation.definition.sql)
    .map(({ kind, text }) => (kind === 'name' && items.get(text)) || text)
    .join('');
  const isShadowed = used.some(({ name }) => schema.holdersOf(TEMP_NAMESPACE, name).length > 0);
  if (!isShadowed && query === relation.definition.sql) return relation.sql;
  return `(SELECT * FROM (${query}) AS unshadowed (${relation.columns.map(({ name }) => quoteName(name)).join(', ')}))`;
}
