/**
 * PostgreSQL evaluates set-returning and volatile outputs after ORDER BY and DISTINCT ON, unless those use them.
 * DuckDB evaluates them before, and cannot nest set-returning calls. So they move to queries around the sorted one.
 */

import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { Expr } from '../expr.js';
import { Lifter, type PieceTest } from './lifting.js';
import { selectList } from './targets.js';

export interface LateOutputs {
  readonly alias: string;
  /** The set-returning calls among them, inner ones first. */
  readonly setCalls: readonly Sql[];
  /** What only the sorted query can compute: its columns, group keys, aggregates and windows. */
  readonly isInput: PieceTest;
  /** The rows must be evaluated in order, by one thread. */
  readonly isSerial: boolean;
  isLate(value: Expr, index: number): boolean;
}

export const holdsAny = (sql: Sql, calls: readonly Sql[]): boolean => calls.some((call) => sql.contains(call));

export const nestsSetCalls = (calls: readonly Sql[]): boolean =>
  calls.some((outer) => calls.some((inner) => !inner.equals(outer) && outer.contains(inner)));

/** Calls at the same depth of nesting advance together. */
function byDepth(calls: readonly Sql[]): Sql[][] {
  const layers: Sql[][] = [];
  for (const call of new Map(calls.map((one) => [one.text, one])).values()) {
    const depth = layers.findLastIndex((layer) => holdsAny(call, layer)) + 1;
    layers[depth] = [...(layers[depth] ?? []), call];
  }
  return layers;
}

/** `sorted` writes the inner query, in which the late values are NULL and further columns follow. */
export function withLateOutputs(
  values: readonly Expr[],
  { alias, setCalls, isInput, isSerial, isLate }: LateOutputs,
  sorted: (early: readonly Expr[], inputs: readonly Sql[]) => Sql,
): Sql {
  const lifter = new Lifter(alias, isInput);
  const members = new Map(setCalls.map(({ text }, index) => [text, `member${index}`]));
  const lift = (sql: Sql, own?: Sql): Sql =>
    sql.substitute((piece) => {
      const member = piece === own ? undefined : members.get(piece.text);
      return member ? SQL.column(alias, member) : lifter.columnFor(piece);
    });
  const outputs = values.map(
    (value, index) =>
      new Expr(isLate(value, index) ? lift(value.sql) : SQL.numberedColumn(alias, index + 1), value.type),
  );
  const layers = byDepth(setCalls).map((calls) =>
    calls.map((call) => SQL`${lift(call, call)} AS ${members.get(call.text)}`),
  );
  const early = values.map((value, index) => (isLate(value, index) ? new Expr(SQL`NULL`, T.unknown) : value));
  let rows = sorted(early, lifter.inputs);
  // A window with no keys is computed as the rows pass, in one thread.
  if (isSerial) rows = SQL`SELECT * FROM (${rows}) QUALIFY row_number() OVER () IS DISTINCT FROM 0`;
  for (const layer of layers) rows = SQL`SELECT *, ${SQL.join(layer)} FROM (${rows}) AS ${alias}`;
  return SQL`SELECT ${selectList(outputs)} FROM (${rows}) AS ${alias}`;
}
