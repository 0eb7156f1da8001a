import { SQL } from '../../sql/fragment.js';
import { arrayOf, elementOf } from '../../types/builtin.js';
import { isList } from '../../types/codecs/contract.js';
import type { Value } from '../../types/sql-type.js';
import { derived, type Expr } from '../expr.js';

/** An array's elements in one list, however many dimensions it has. */
export function flattened(array: Expr): Expr {
  let { sql } = array;
  for (let depth = array.type.dimensions ?? 1; depth > 1; depth--) sql = SQL`flatten(${sql})`;
  return sql.equals(array.sql) ? array : derived(sql, arrayOf(elementOf(array.type) ?? array.type), [array]);
}

/** The same for a constant. */
export const leaves = (value: Value): Value[] => (isList(value) ? value.flatMap(leaves) : [value]);
