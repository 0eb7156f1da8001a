import type { Column, Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Expr } from '../translate/expr.js';
import type { Scope } from '../translate/scope.js';
import type { Value } from '../types/sql-type.js';
import { linksFrom } from './foreign-key.js';
import { insertion } from './insertion.js';
import type { Write } from './write.js';

/** A one-row INSERT with its parameters and constants lifted out, so that a run of them can go in as one. */
export function batchOf(scope: Scope, table: Relation, row: ReadonlyMap<Column, Expr>): Write['batch'] {
  const { analyzer } = scope;
  const { parameterTypes } = analyzer;
  const lifted = [...row].filter(([, value]) => value.isConstant);
  const types = [...parameterTypes, ...lifted.map(([, { type }]) => type)];
  // Together, a row could refer to one that comes after it.
  const refersToItself = linksFrom(analyzer.session.schema, table).some(({ parent }) => parent.oid === table.oid);
  if (
    refersToItself ||
    analyzer.readsOutside ||
    types.length === 0 ||
    types.some(({ category, fields }) => category === 'A' || fields)
  )
    return undefined;
  const constants: Value[] = lifted.map(([, { facts }]) => facts.constant ?? null);
  const fromColumns = ({ sql }: Expr): Sql =>
    sql.replaceTokens((token) => (token.kind === 'parameter' ? SQL`v${token.name.slice(1)}` : undefined));
  const values = new Map(
    [...row].map(([column, value]) => [column, value.isConstant ? SQL.empty : fromColumns(value)]),
  );
  for (const [index, [column]] of lifted.entries()) values.set(column, SQL`v${parameterTypes.length + index + 1}`);
  return {
    key: JSON.stringify([
      table.oid,
      table.rules,
      table.columns.map((column) => column.default?.sql),
      types.map(({ storage }) => storage),
      [...values].map(([{ number }, sql]) => [number, sql.text]),
    ]),
    types,
    row: (parameters) => [...parameters.map(({ value }) => value), ...constants],
    changes: (sourceSql) => insertion(scope, table, values, sourceSql),
  };
}
