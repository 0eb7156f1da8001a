/** The rows that a SELECT starts from, and when its set-returning and volatile calls are evaluated. */

import type { Node, SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';
import { predicate } from '../expressions/expression.js';
import { kindOf } from '../parse/nodes.js';
import type { Scope, ScopeColumn } from '../scope.js';
import type { From } from './from.js';
import type { Grouping } from './grouping.js';
import { holdsAny, type LateOutputs, nestsSetCalls } from './late-outputs.js';
import { columnTest, type Replacement, withReplacements } from './lifting.js';
import { isVolatile, rowTags, withEarlyCalls } from './per-row.js';

export class RowSource {
  readonly #node: SelectStmt;
  readonly #from: From;
  readonly #scope: Scope;
  #tags: ReturnType<typeof rowTags> | undefined;
  #earlyCalls: Replacement | undefined;

  constructor(node: SelectStmt, from: From, scope: Scope) {
    this.#node = node;
    this.#from = from;
    this.#scope = scope;
    scope.level.rowTest = ({ clause }) => (node.groupClause && clause !== 'WHERE' ? undefined : this.#rowTest());
  }

  #rowTest(): Sql {
    this.#tags ??= rowTags(this.#scope, this.#from.sql, this.#from.names);
    return this.#tags.test;
  }

  /**
   * DuckDB would move `random() < 0.1` down to a table, through joins, DISTINCT and `unnest`, and so draw for other rows.
   * It cannot move a term that uses the row's tag.
   */
  where(condition: Node, scope: Scope): Sql {
    const test = predicate(condition, scope, 'WHERE');
    const [range, another] = this.#from.names.ranges;
    if (!test.facts.volatile || !range || (range.table?.kind === 'table' && !another)) return test.sql;
    const terms = (term: Expr): Sql[] => term.facts.terms?.flatMap(terms) ?? [term.sql];
    const pinned = (term: Sql): Sql =>
      isVolatile(term) && !term.has('SELECT') ? SQL`CASE WHEN ${this.#rowTest()} THEN ${term} END` : term;
    return SQL.join(terms(test).map(pinned), ' AND ');
  }

  /** The FROM clause, and the WHERE clause that is given. Call it once, after `lateOutputs`. */
  clauses(where: Sql): Sql {
    const { aggregates, setFunctions, windowInputs } = this.#scope.level;
    const part = this.#earlyCalls?.part ?? this.#from.sql;
    if (part.isEmpty) return where;
    const rows = SQL`${part}${where}`;
    const repeated = windowInputs.filter((call) => !call.has('SELECT'));
    const isGrouped = aggregates > 0 || this.#node.groupClause || this.#node.havingClause;
    if (repeated.length > 0 && !isGrouped && setFunctions === 0 && !this.#tags)
      this.#earlyCalls = withEarlyCalls(this.#scope, rows, columnTest(this.#from.names), repeated);
    return SQL` FROM ${rows}`;
  }

  /** Call it once all the clauses are translated. `keys` are those of ORDER BY and DISTINCT ON. */
  lateOutputs(columns: readonly ScopeColumn[], keys: readonly Expr[], group: Grouping): LateOutputs | undefined {
    const { analyzer, level } = this.#scope;
    const isLateCall = ({ expr }: ScopeColumn): boolean =>
      expr.facts.volatile === true && !expr.hasSubquery && !keys.some(({ sql }) => sql.equals(expr.sql));
    if (level.setCalls.length === 0 && !(keys.length > 0 && columns.some(isLateCall))) return undefined;
    const early = level.setCalls.filter((call) =>
      [...group.keys, ...level.windowKeys].some((key) => key.contains(call)),
    );
    const setCalls = level.setCalls.filter((call) => !early.some((one) => one.equals(call)));
    const isColumn = columnTest(this.#from.names);
    if (early.length > 0) {
      const from = this.#from.sql.isEmpty ? SQL`(SELECT 1)` : this.#from.sql;
      this.#earlyCalls = withEarlyCalls(this.#scope, from, isColumn, early);
    }
    const { distinctClause = [], sortClause, limitOption } = this.#node;
    const needsAll =
      !distinctClause.every((key) => sortClause && kindOf(key)) ||
      limitOption === 'LIMIT_OPTION_WITH_TIES' ||
      keys.some(({ sql }) => holdsAny(sql, setCalls));
    if (needsAll || this.#tags || (keys.length === 0 && !nestsSetCalls(setCalls))) return undefined;
    const inputs = new Set([...level.computed, ...early].map(({ text }) => text));
    return {
      alias: analyzer.alias(),
      setCalls,
      isSerial: analyzer.writes,
      isInput: (piece) => inputs.has(piece.text) || group.provides(piece.text) || isColumn(piece),
      isLate: (value, index) => holdsAny(value.sql, setCalls) || columns.slice(index, index + 1).some(isLateCall),
    };
  }

  /** Takes the whole statement. */
  finish(statement: Sql): Sql {
    const last = [this.#tags?.replacement, this.#earlyCalls].filter((replacement) => replacement !== undefined);
    return withReplacements(statement, [...(this.#from.replacements ?? []), ...last]);
  }
}
