import { quoteText } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { literalSql } from '../types/literal.js';
import type { SqlType, Value } from '../types/sql-type.js';

/** How a numeric is computed from others. It is NULL if any of them is. */
export interface Formula {
  readonly operation: string;
  readonly operands: readonly Expr[];
  redo(operands: readonly Expr[]): Expr;
}

/** A DOUBLE near a numeric. It is off by no more than a rounding error of `size` for each of the `steps` that made it. */
export interface Estimate {
  readonly value: Sql;
  /** Absent where it is the value's own. */
  readonly size?: Sql;
  readonly steps: number;
}

/** A value taken apart. `rebuild` makes it again from columns that hold its inputs. */
export interface Inputs {
  readonly inputs: readonly Sql[];
  rebuild(columns: readonly Sql[]): Expr;
}

export type GroupScale = (aggregate: (name: string, argument: Sql) => Sql) => Sql;

export interface ExprFacts {
  /** Known at translation; `null` is SQL's NULL. */
  readonly constant?: Value;
  /** A column, constant or parameter: repeating it costs nothing. */
  readonly simple?: boolean;
  /** Each evaluation may differ, so it must not be repeated. */
  readonly volatile?: boolean;
  /** The number of the parameter that it is. */
  readonly parameter?: number;
  /** Of a parameter: notes that a call could be compiled if its value were known. */
  wantValue?(): void;
  /** Where a literal stands in the client's text. */
  readonly location?: number;
  /** PostgreSQL's very digits, as text, of a numeric whose scale differs from row to row. */
  readonly exact?: Sql;
  /** Of such a numeric that is a DECIMAL: the decimals that each row shows at least, and a bound on them. */
  readonly scale?: { readonly sql: Sql; readonly most: number };
  /** The most of those among a group's rows that are not NULL, where there is a quicker way than to work out each row's. */
  readonly groupScale?: GroupScale;
  readonly formula?: Formula;
  readonly estimate?: Estimate;
  /** Of a subquery that gives such a numeric: the same subquery, giving something made from it. */
  selecting?(of: (value: Expr) => Expr): Sql;
  /** Of a CASE or its like that gives such a numeric: the same choice, among things made from its options. */
  choosing?(of: (option: Expr) => Sql): Sql;
  /** Of such a choice that has a formula among its options: their inputs, and which was chosen. */
  carrying?(): Inputs;
  /** Of an array or row that holds such numerics: the same with their digits (coercion/spelled.ts). */
  spelling?(): Expr;
  /** The value that it is a plain cast of. */
  readonly castFrom?: Expr;
  /** The call of a set-returning function. */
  readonly isSet?: boolean;
  /** The conditions that it joins by AND. */
  readonly terms?: readonly Expr[];
  /** Of a record whose SQL is long: each field by itself, for `.*`. */
  fields?(): readonly Expr[];
  /** Of a whole row: its columns' names in the query. As a value it has its table's. */
  readonly aliases?: readonly string[];
  /** The members of a row or array that was written out. */
  readonly members?: readonly Expr[];
}

/** A translated expression. Its SQL is safe as an operand: it is an atom, a call, or in parentheses. */
export class Expr {
  readonly sql: Sql;
  readonly type: SqlType;
  readonly facts: ExprFacts;

  constructor(sql: Sql, type: SqlType, facts: ExprFacts = {}) {
    this.sql = sql;
    this.type = type;
    this.facts = facts;
  }

  get isConstant(): boolean {
    return this.facts.constant !== undefined;
  }

  /** The value of a constant, for a call that can be compiled if it has one. A parameter may be given as one next time. */
  get known(): Value | undefined {
    this.facts.wantValue?.();
    return this.facts.constant;
  }

  get hasSubquery(): boolean {
    return this.sql.has('SELECT');
  }

  /** Whether it may stand twice in a statement, with the same value and no second scan. */
  get isRepeatable(): boolean {
    return !this.facts.volatile && !this.hasSubquery;
  }

  /** The same SQL, seen as another type. */
  as(type: SqlType): Expr {
    return new Expr(this.sql, type, this.facts);
  }

  toString(): never {
    return this.sql.toString();
  }
}

export function constant(type: SqlType, value: Value): Expr {
  const isText = type.storage === 'VARCHAR' && typeof value === 'string';
  const sql = SQL.constant(isText ? quoteText(value) : literalSql(type, value));
  return new Expr(sql, type, { constant: value, simple: true });
}

/** An expression over `parts`, volatile if any of them is. */
export function derived(sql: Sql, type: SqlType, parts: readonly Expr[], facts: ExprFacts = {}): Expr {
  return new Expr(sql, type, { volatile: parts.some((part) => part.facts.volatile), ...facts });
}

export function stored(value: Expr, type: SqlType): Expr {
  return value.type.storage === type.storage
    ? value.as(type)
    : derived(SQL`CAST(${value} AS ${type.storage})`, type, [value], { castFrom: value });
}

/** Repeating longer SQL at each level of a nest would make it grow exponentially. */
const MAX_REPEATED_LENGTH = 600;

/**
 * Lets `body` repeat values, each of which is evaluated once where that matters. It may also use them in a lambda,
 * which in DuckDB cannot itself hold a subquery or a column of an outer query.
 */
export function sharing(values: readonly Expr[], body: (...values: Expr[]) => Sql): Sql {
  const canRepeat = values.every(({ sql, facts }) => !facts.volatile && sql.text.length <= MAX_REPEATED_LENGTH);
  const repeated = canRepeat ? body(...values) : undefined;
  if (repeated && !repeated.has('lambda')) return repeated;
  // The name follows from the values, so that equal expressions get equal SQL, as GROUP BY needs.
  const name = `shared${SQL.join(values, ',').text.length}`;
  // A value that is given twice is evaluated once.
  const places = values.map(({ sql }) => values.findIndex((other) => other.sql === sql));
  const inner = body(
    ...values.map((value, index) =>
      value.isConstant ? value : new Expr(SQL`(${name}).v${places[index]}`, value.type, { simple: true }),
    ),
  );
  if (repeated && !inner.has('lambda')) return repeated;
  const fields = values.flatMap((value, index) => (places[index] === index ? SQL`v${index}: ${value}` : []));
  return SQL`list_transform([{${SQL.join(fields)}}], lambda ${name}: ${inner})[1]`;
}

/** Ordinary expressions are shorter, and DuckDB optimises them better outside a lambda. */
const MAX_PLAIN_LENGTH = 4000;

/**
 * Like `sharing`, for a `body` that holds more of the user's expressions. It repeats the values unless one is volatile,
 * or so long that a nest of such repeats is building up.
 */
export function sharingIfLong(values: readonly Expr[], body: (...values: Expr[]) => Sql): Sql {
  if (values.some(({ facts }) => facts.volatile)) return sharing(values, body);
  if (values.every(({ sql }) => sql.text.length <= MAX_PLAIN_LENGTH)) return body(...values);
  let fitsLambda = true;
  const shared = sharing(values, (...inner) => {
    const sql = body(...inner);
    fitsLambda = !sql.has('SELECT') && !sql.has('OVER');
    return sql;
  });
  return fitsLambda ? shared : body(...values);
}

/** A list with `body` applied to each of its members, which are of type `member`. */
export function mapList(list: Expr | Sql, member: SqlType, body: (item: Expr) => Expr | Sql): Sql {
  const name = `item${SQL.of(list).text.length}`;
  return SQL`list_transform(${list}, lambda ${name}: ${body(new Expr(SQL.of(name), member, { simple: true }))})`;
}
