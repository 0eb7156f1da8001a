import { SQL } from '../../sql/fragment.js';
import { arrayOf, T, traitsOf } from '../../types/builtin.js';
import { memberType } from '../../types/literal.js';
import type { SqlType } from '../../types/sql-type.js';
import { rowOf } from '../coercion/coerce.js';
import { fieldOf } from '../coercion/text-io.js';
import { derived, type Expr, mapList, sharing } from '../expr.js';
import { fillTemplate } from '../routines/emit.js';

/** Whether DuckDB would tell apart some values that are equal, as `1` and `1.0` are in jsonb. */
export function hasEqualityKey(type: SqlType): boolean {
  if (type.element) return hasEqualityKey(type.element);
  return type.fields?.some((field) => hasEqualityKey(field.type)) ?? traitsOf(type).equalityKey !== undefined;
}

/** SQL that DuckDB finds equal just where the values are equal: for grouping, DISTINCT and joins. */
export function equalityKey(value: Expr): Expr {
  const { type } = value;
  if (!hasEqualityKey(type)) return value;
  if (type.element) return derived(mapList(value, memberType(type), equalityKey), arrayOf(T.opaque), [value]);
  const template = traitsOf(type).equalityKey;
  if (template) return derived(fillTemplate(template, [value]), T.opaque, [value]);
  const sql = sharing([value], (record) => {
    const keys = (type.fields ?? []).map((_, index) => equalityKey(fieldOf(record, index)));
    return SQL`CASE WHEN ${record} IS NOT NULL THEN ${rowOf(keys)} END`;
  });
  return derived(sql, T.opaque, [value]);
}
