/** jsonb that is built in its canonical form, so that it need not be parsed and printed again. */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { withValue } from '../../translate/evaluate-once.js';
import { quoteJson, sortedEntries } from '../../types/json/print.js';

export const normalized = (json: Sql): Sql => SQL`duckgres_json_print('normal', ${json})`;

/** DuckDB spells the code of a control character in capitals. */
export const withEscapesNormalized = (json: Sql): Sql =>
  withValue(json, (text) => SQL`CASE WHEN contains(${text}, '\\u00') THEN ${normalized(text)} ELSE ${text} END`);

/** jsonb has no exponents, and no negative zero. */
export const withFloatNormalized = (json: Sql): Sql =>
  withValue(
    json,
    (text) => SQL`CASE WHEN contains(${text}, 'e') OR ${text} = '-0' THEN ${normalized(text)} ELSE ${text} END`,
  );

/** The values are never NULL. */
export function sortedObject(members: ReadonlyMap<string, Sql>): Sql {
  const parts = sortedEntries(members).flatMap(([key, value], index) => [
    quoteText(`${index > 0 ? ', ' : ''}${quoteJson(key)}: `),
    value,
  ]);
  return SQL`concat(${SQL.join(["'{'", ...parts, "'}'"])})`;
}
