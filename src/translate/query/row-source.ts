/** The rows that a SELECT starts from, and when its set-returning and volatile calls are evaluated. */

import type { SelectStmt } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';
import { kindOf } from '../parse/nodes.js';
import type { Scope, ScopeColumn } from '../scope.js';
import type { From } from './from.js';
import type { Grouping } from './grouping.js';
import { holdsAny, type LateOutputs, nestsSetCalls } from './late-outputs.js';
import { columnTest, type Replacement, withReplacements } from './lifting.js';
import { rowTags, withSetRows } from './per-row.js';

export class RowSource {
  readonly #node: SelectStmt;
  readonly #from: From;
  readonly #scope: Scope;
  #tags: ReturnType<typeof rowTags> | undefined;
  #setRows: Replacement | undefined;

  constructor(node: SelectStmt, from: From, scope: Scope) {
    this.#node = node;
    this.#from = from;
    this.#scope = scope;
    scope.level.rowTest = ({ clause }) => {
      if (node.groupClause && clause !== 'WHERE') return undefined;
      this.#tags ??= rowTags(scope, from.sql, from.names);
      return this.#tags.test;
    };
  }

  get clause(): Sql {
    const part = this.#setRows?.part ?? this.#from.sql;
    return part.isEmpty ? SQL.empty : SQL` FROM ${part}`;
  }

  /** Call it once all the clauses are translated. `keys` are those of ORDER BY and DISTINCT ON. */
  lateOutputs(columns: readonly ScopeColumn[], keys: readonly Expr[], group: Grouping): LateOutputs | undefined {
    const { analyzer, level } = this.#scope;
    const isVolatile = ({ expr }: ScopeColumn): boolean =>
      expr.facts.volatile === true && !expr.hasSubquery && !keys.some(({ sql }) => sql.equals(expr.sql));
    if (level.setCalls.length === 0 && !(keys.length > 0 && columns.some(isVolatile))) return undefined;
    const early = level.setCalls.filter((call) =>
      [...group.keys, ...level.windowKeys].some((key) => key.contains(call)),
    );
    const setCalls = level.setCalls.filter((call) => !early.some((one) => one.equals(call)));
    const isColumn = columnTest(this.#from.names);
    if (early.length > 0) {
      const from = this.#from.sql.isEmpty ? SQL`(SELECT 1)` : this.#from.sql;
      this.#setRows = withSetRows(this.#scope, from, isColumn, early);
    }
    const { distinctClause = [], limitOption } = this.#node;
    const needsAll =
      !distinctClause.every(kindOf) ||
      limitOption === 'LIMIT_OPTION_WITH_TIES' ||
      keys.some(({ sql }) => holdsAny(sql, setCalls));
    if (needsAll || this.#tags || (keys.length === 0 && !nestsSetCalls(setCalls))) return undefined;
    const inputs = new Set([...level.computed, ...early].map(({ text }) => text));
    return {
      alias: analyzer.alias(),
      setCalls,
      isSerial: analyzer.writes,
      isInput: (piece) => inputs.has(piece.text) || group.provides(piece.text) || isColumn(piece),
      isLate: (value, index) => holdsAny(value.sql, setCalls) || columns.slice(index, index + 1).some(isVolatile),
    };
  }

  /** Takes the whole statement. */
  finish(statement: Sql): Sql {
    const last = [this.#tags?.replacement, this.#setRows].filter((replacement) => replacement !== undefined);
    return withReplacements(statement, [...(this.#from.replacements ?? []), ...last]);
  }
}
