import type { SqlType, Value } from '../types/sql-type.js';

export interface ExprFacts {
  /** Known at translation; `null` is SQL's NULL. */
  readonly constant?: Value;
  /** A column, constant or parameter: repeating it costs nothing. */
  readonly simple?: boolean;
  /** Each evaluation may differ, so it must not be repeated. */
  readonly volatile?: boolean;
}

/** A translated expression. Its SQL is safe as an operand: it is an atom, a call, or in parentheses. */
export class Expr {
  readonly sql: string;
  readonly type: SqlType;
  readonly facts: ExprFacts;

  constructor(sql: string, type: SqlType, facts: ExprFacts = {}) {
    this.sql = sql;
    this.type = type;
    this.facts = facts;
  }

  toString(): string {
    return this.sql;
  }
}
