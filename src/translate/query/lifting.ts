/** Moves parts of a statement into a subquery in its FROM clause, which then passes them up as columns. */

import { SQL, Sql } from '../../sql/fragment.js';
import type { Token } from '../../sql/tokens.js';
import type { Names } from '../scope.js';

export type PieceTest = (piece: Token | Sql) => boolean;

export class Lifter {
  readonly #alias: string;
  readonly #isInput: PieceTest;
  readonly #columns = new Map<string, Sql>();
  /** For the subquery's select list: all that has been lifted so far. */
  readonly inputs: Sql[] = [];

  constructor(alias: string, isInput: PieceTest) {
    this.#alias = alias;
    this.#isInput = isInput;
  }

  /** The subquery's column for a piece, if it is one to move. */
  columnFor(piece: Token | Sql): Sql | undefined {
    if (!this.#isInput(piece)) return undefined;
    const known = this.#columns.get(piece.text);
    if (known) return known;
    const name = `input${this.inputs.length}`;
    this.inputs.push(SQL`${piece instanceof Sql ? piece : new Sql([piece])} AS ${name}`);
    const column = SQL.column(this.#alias, name);
    this.#columns.set(piece.text, column);
    return column;
  }
}

/** Whether a piece is a column of these FROM items. */
export function columnTest({ ranges, columns }: Names): PieceTest {
  const all = [...columns, ...ranges.flatMap((range) => range.columns)];
  const aliases = new Set(
    all.flatMap(({ expr }) => expr.sql.tokens().flatMap((token) => (token.kind === 'column' ? token.alias : []))),
  );
  const hidden = ranges.flatMap(({ systemColumns = [] }) => systemColumns.filter(({ expr }) => !expr.isConstant));
  return (piece) =>
    piece instanceof Sql
      ? hidden.some(({ expr }) => expr.sql.equals(piece))
      : piece.kind === 'column' && aliases.has(piece.alias);
}

/** A part of a FROM clause that a subquery is to stand in for. */
export interface Replacement {
  /** The very fragment that the statement holds. */
  readonly part: Sql;
  readonly alias: string;
  /** What the rest of the statement can then get only through the subquery. */
  readonly isInput: PieceTest;
  /** A join's condition on the subquery's rows. */
  readonly condition?: Sql;
  /** The subquery, with `inputs` in its select list. */
  query(inputs: readonly Sql[]): Sql;
}

/** A later replacement's part may hold an earlier one's. */
export function withReplacements(statement: Sql, replacements: readonly Replacement[]): Sql {
  return replacements.reduceRight((sql, { part, alias, isInput, condition, query }) => {
    const lifter = new Lifter(alias, isInput);
    const lift = (within: Sql): Sql => within.substitute((piece) => (piece === part ? part : lifter.columnFor(piece)));
    const [rest, test] = [lift(sql), condition && lift(condition)];
    const rows = SQL`(${query(lifter.inputs)}) AS ${alias}`;
    const item = test ? SQL`(SELECT * FROM ${rows} WHERE ${test}) AS ${alias}` : rows;
    return rest.substitute((piece) => (piece === part ? item : undefined));
  }, statement);
}
