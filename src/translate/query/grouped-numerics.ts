/**
 * A query that groups by a quotient may show or round it, and that SQL is made from the quotient's operands, which are not
 * grouped. Equal numerics may also differ in their digits, as 0 and 0.00 do. So a group takes all these from its first row.
 */

import { unsupported } from '../../pg/error.js';
import { SQL, Sql } from '../../sql/fragment.js';
import type { Expr } from '../expr.js';

/** All but its own SQL that an expression over a numeric may use. */
function sourcesOf({ facts: { exact, scale, estimate, formula, carrying, spelling } }: Expr): Sql[] {
  const operands = formula?.operands.filter(({ isConstant }) => !isConstant) ?? [];
  const own = [exact, scale?.sql, estimate?.value, estimate?.size, spelling?.().sql].filter((sql) => sql !== undefined);
  return [
    ...own,
    ...(carrying?.().inputs ?? []),
    ...operands.flatMap((operand) => [operand.sql, ...sourcesOf(operand)]),
  ];
}

/** Gives what makes SQL valid under the grouping. `valid` are the pieces that are so already. */
export function groupedNumerics(keys: readonly Expr[], valid: readonly Sql[], hasSets: boolean): (sql: Sql) => Sql {
  const users = new Map<string, Map<string, Expr>>();
  for (const key of keys)
    for (const { text } of sourcesOf(key)) users.set(text, (users.get(text) ?? new Map()).set(key.sql.text, key));
  if (users.size === 0) return SQL.of;
  const kept = new Set([...valid, ...keys.map(({ sql }) => sql)].map(({ text }) => text));
  const computed = new Set(keys.flatMap(({ sql, facts }) => (facts.formula ? sql.text : [])));

  function ofFirstRow(piece: Sql): Sql | undefined {
    const [key, another] = users.get(piece.text)?.values() ?? [];
    if (!key || !hasSets) return key && SQL`first(${piece})`;
    if (another)
      throw unsupported(
        'this use of two quotients of one column in grouping sets',
        'Round them in the GROUP BY clause too.',
      );
    return SQL`CASE WHEN ${key} IS NOT NULL THEN any_value(${piece}) END`;
  }

  return (sql) => {
    // Within a subquery, DuckDB does not recognise an expression as one of the keys.
    const redoesKeys = !hasSets && sql.has('SELECT');
    return sql.substitute((piece) => {
      if (!(piece instanceof Sql) || (redoesKeys && computed.has(piece.text))) return undefined;
      return kept.has(piece.text) ? piece : ofFirstRow(piece);
    });
  };
}
