/** DuckDB's own sequences, which its dialect or another program has made. DuckDB counts for them, and they have no record. */

import { quoteText } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { T } from '../types/builtin.js';
import type { Value } from '../types/sql-type.js';
import type { Namespace, Sequence } from './model.js';
import { derivedOid, placed } from './names.js';

/** The columns of `duckdb_sequences()` that `nativeSequence` takes. */
export const SEQUENCE_FACTS = 'sequence_name, start_value, increment_by, min_value, max_value, cycle';

export function nativeSequence(
  namespace: Namespace,
  [name, start, increment, min, max, cycle]: readonly Value[],
): Sequence {
  const place = placed(namespace, String(name));
  const whole = (value: Value | undefined): bigint => BigInt(String(value));
  const [least, most] = [whole(min), whole(max)];
  // A reopened file has the next value as its start, which may be past the limit.
  const given = whole(start);
  const first = given >= least && given <= most ? given : given < least ? least : most;
  return {
    ...{ kind: 'sequence', native: true, ...place, oid: derivedOid('sequence', place.sql), type: T.int8 },
    ...{ start: first, increment: whole(increment), min: least, max: most, cycle: cycle === true },
  };
}

/**
 * A FROM item with `database_name`, `schema_name`, `sequence_name`, `last` and `called` for each of them.
 * DuckDB's own `last_value` is a step ahead once a file is reopened, but the definition always ends with the next value.
 */
export const NATIVE_POSITIONS = SQL.of(String.raw`(
  SELECT database_name, schema_name, sequence_name, CASE WHEN called THEN next - increment_by ELSE next END AS last, called
  FROM (SELECT *, last_value IS NOT NULL AND CAST(next AS HUGEINT) - increment_by BETWEEN min_value AND max_value AS called
    FROM (SELECT *, CAST(regexp_extract(sql, ' START (-?\d+) (NO )?CYCLE;$', 1) AS BIGINT) AS next FROM duckdb_sequences())))`);

/** A query for a list of one sequence's last value, and 1 if that has been handed out. */
export function nativeStateSql({ namespace, name }: Sequence): Sql {
  const schema = namespace.name === 'public' || namespace.name === 'pg_temp' ? 'main' : namespace.name;
  return SQL`(SELECT [last, CAST(called AS BIGINT)] FROM ${NATIVE_POSITIONS}
    WHERE [database_name, schema_name, sequence_name] = [${[namespace.catalog, schema, name].map(quoteText).join(', ')}])`;
}
