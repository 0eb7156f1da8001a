import type { Column, Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Expr } from '../translate/expr.js';
import type { Scope } from '../translate/scope.js';
import { defaultValue } from './assignments.js';
import { type Changes, changesOf } from './changes.js';

/** New rows, of which `values` gives some columns and the defaults the rest. */
export function insertion(
  scope: Scope,
  table: Relation,
  values: ReadonlyMap<Column, Expr | Sql>,
  from: Sql | undefined,
): Changes {
  return changesOf(table, ['insert'], {
    action: SQL`'insert'`,
    from: from ? SQL`FROM ${from}` : SQL.empty,
    value: (column) => values.get(column) ?? defaultValue(scope, column),
  });
}
