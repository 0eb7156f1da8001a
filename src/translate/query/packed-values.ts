/** DuckDB parses and binds each cell of a VALUES list by itself, which is slow for thousands of rows. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { castableText, castFromText } from '../../types/castable-text.js';
import type { Expr } from '../expr.js';
import { required } from '../parse/nodes.js';

const MIN_ROWS = 200;

function listOfTexts(cells: readonly Expr[]): Sql {
  const texts = cells.map(({ type, facts: { constant = null } }) =>
    constant === null ? null : castableText(type, constant),
  );
  return SQL`CAST(CAST(${SQL.constant(quoteText(JSON.stringify(texts)))} AS JSON) AS VARCHAR[])`;
}

/**
 * The rows as a query that unpacks one constant for each column. Gives nothing unless each column is all constants
 * in one storage, or else one expression in every row, as DEFAULT is.
 */
export function packedValues(rows: readonly (readonly Expr[])[]): Sql | undefined {
  if (rows.length < MIN_ROWS) return undefined;
  const [lists, outputs]: [Sql[], Sql[]] = [[], []];
  for (const [index, first] of required(rows[0]).entries()) {
    const cells = rows.map((row) => required(row[index]));
    const name = SQL`c${index + 1}`;
    if (cells.every(({ isConstant, type }) => isConstant && type.storage === first.type.storage)) {
      lists.push(SQL`unnest(${listOfTexts(cells)}) AS text${index}`);
      outputs.push(SQL`${castFromText(first.type, SQL`text${index}`)} AS ${name}`);
    } else if (!first.hasSubquery && cells.every(({ sql }) => sql.equals(first.sql)))
      outputs.push(SQL`${first} AS ${name}`);
    else return undefined;
  }
  return lists.length > 0 ? SQL`SELECT ${SQL.join(outputs)} FROM (SELECT ${SQL.join(lists)})` : undefined;
}
