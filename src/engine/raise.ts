import { quoteText } from '../pg/quote.js';
import type { Condition } from '../pg/sqlstate.js';
import { SQL, Sql } from '../sql/fragment.js';
import type { Token } from '../sql/tokens.js';

/** Starts the message of an error that already knows its SQLSTATE: `duckgres:<condition>:<message>`. */
export const RAISED_PREFIX = 'duckgres:';

/**
 * A user's `error(text)` can spell the prefix too, so it counts only for faults of a statement and its data.
 * Those are never retried, and end no session.
 */
export const RAISABLE_CLASSES = ['0A', '20', '21', '22', '23', '2F', '42', '44', '54', 'P0'];

/** DuckDB SQL that fails with `condition` when it is evaluated. `messageSql` is an expression. */
export function raiseSql(condition: Condition, messageSql: Sql | string): Sql {
  return SQL`error(${quoteText(`${RAISED_PREFIX}${condition}:`)} || ${messageSql})`;
}

/** Like `error`, but not volatile. Stored SQL never calls it. */
export const STEADY_ERROR = 'duckgres_error';

/** The same SQL, which DuckDB now evaluates only once where it is repeated. It does not if a call of `error` is in it. */
export function withSteadyErrors(sql: Sql): Sql {
  const call = SQL`${STEADY_ERROR}(`;
  return sql.replaceTokens((token) => (token.kind === 'call' && token.name === 'error' ? call : undefined));
}

/** Gives NULL where `sql` would raise an error with a fixed message: DuckDB allows no such call in an index. */
export function withoutRaising(sql: Sql): Sql {
  const tokens = sql.tokens(true);
  const kept: Token[] = [];
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    const [prefix, , message, rest] = tokens;
    const isRaise = token.kind === 'call' && token.name === 'error';
    if (isRaise && prefix?.kind === 'constant' && message?.kind === 'constant' && rest?.text.startsWith(')')) {
      tokens.splice(0, 4);
      kept.push({ kind: 'other', text: `NULL${rest.text.slice(1)}` });
    } else kept.push(token);
  }
  return new Sql(kept);
}
