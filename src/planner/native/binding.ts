/** Has DuckDB bind a statement, to learn its kind, columns and parameters. */

import type { Prepared } from '../../engine/api.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { replaceTokens } from '../../translate/parse/parser.js';
import type { SessionView } from '../../translate/plan.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';

export interface BoundStatement extends Pick<Prepared, 'kind' | 'columns' | 'parameterTypes'> {
  readonly sql: string;
}

/** DuckDB cannot type a result until every parameter has a type, so each is cast to its own. */
function withTypedParameters(sql: string, types: readonly SqlType[]): string {
  return replaceTokens(sql, (index, tokens) => {
    const token = tokens[index]?.text ?? '';
    const type = /^\$\d+$/.test(token) ? types[Number(token.slice(1)) - 1] : undefined;
    return type && `CAST($p${token.slice(1)} AS ${type.storage})`;
  });
}

export async function bindAsWritten(session: SessionView, sql: string): Promise<BoundStatement> {
  const prepared = await session.connection.prepare(sql);
  const { kind, columns, parameterTypes } = prepared;
  prepared.close();
  return { sql, kind, columns, parameterTypes };
}

/** Where DuckDB cannot tell a parameter's type, it is text if that binds, and else a number. */
export async function bindWithTypes(
  session: SessionView,
  sql: string,
  declared: readonly (SqlType | undefined)[],
): Promise<BoundStatement> {
  const first = await bindAsWritten(session, sql);
  const count = Math.max(declared.length, first.parameterTypes.length);
  if (count === 0) return first;
  const guess = async (fallback: SqlType): Promise<BoundStatement> => {
    const parameterTypes = Array.from(
      { length: count },
      (_, index) => [declared[index], first.parameterTypes[index]].find((type) => type && !isUnknown(type)) ?? fallback,
    );
    return { ...(await bindAsWritten(session, withTypedParameters(sql, parameterTypes))), parameterTypes };
  };
  return guess(T.text).catch(() => guess(T.int8));
}
