// Generates the life of one lake table, from a seed. Small inserts stay in the catalog, and large ones make files.
import fc from 'fast-check';
import { filled } from '../translate/generators/forms.mjs';

export const CREATE =
  'CREATE TABLE facts (id smallint, n int, f real, s text, at timestamptz, x numeric(8,2), ok boolean, tags int[])';

const FLOAT = "{0.1|0.#|-0.#|'NaN'|'Infinity'|'-Infinity'|NULL}";
const TEXT = "{''|'é#'|'a''#'|'NULL'|repeat('z', 300)|NULL}";
const TIME = "{'202#-01-01'|'infinity'|'-infinity'|'0044-03-15 BC'|NULL}";
const ROW = `{#|-#|#00}, @, ${FLOAT}, ${TEXT}, ${TIME}, {#.25|-#|NULL}, {true|false|NULL}, {ARRAY[#, @]|ARRAY[]::int[]|NULL}::int[]`;
const INTO = 'INSERT INTO facts (id, n, f, s, at, x, ok, tags)';

const INSERTS = [
  `${INTO} VALUES (${ROW})`,
  `${INTO} SELECT ${ROW} FROM generate_series(1, 12)`,
  'INSERT INTO facts (id, n, f) SELECT k + #0, nullif(k, {0|3}), k / 10.0 FROM generate_series(1, {2|12}) k',
  'INSERT INTO facts SELECT * FROM facts WHERE id = {#|#0|-#}',
  'INSERT INTO facts (id, {extra|spare}) SELECT #, @ FROM generate_series(1, {1|12})',
];

const OTHERS = [
  `UPDATE facts SET {n = @|id = id + #|extra = @} WHERE id {<|>} #`,
  `UPDATE facts SET f = ${FLOAT}, s = ${TEXT} WHERE id {<|>} #`,
  'DELETE FROM facts WHERE {id < #|id > #0|n IS NULL|n = #}',
  'MERGE INTO facts USING (VALUES (#), (#0)) AS v (k) ON id = k WHEN MATCHED THEN UPDATE SET n = # WHEN NOT MATCHED THEN INSERT (id) VALUES (k)',
  'MERGE INTO facts USING (SELECT DISTINCT id AS k FROM facts) AS v ON id = k WHEN MATCHED AND n {<|>} # THEN DELETE WHEN MATCHED AND id {<|>} # THEN UPDATE SET n = #',
  'WITH done AS ({DELETE FROM facts|UPDATE facts SET n = #} WHERE id {<|>} {#|#0} RETURNING id) SELECT count(*), sum(id) FROM done',
  '{DELETE FROM facts USING|UPDATE facts SET n = # FROM} generate_series(1, #0, 3) AS k WHERE id = k',
  'DELETE FROM facts WHERE ctid NOT IN (SELECT min(ctid) FROM facts AS whole GROUP BY whole::text)',
  '{TRUNCATE facts|ROLLBACK|COMMIT}',
  'BEGIN',
  '{SAVEPOINT mark|ROLLBACK TO mark}',
  '{BEGIN|COMMIT}',
  'ALTER TABLE facts {ADD extra int|ADD extra int DEFAULT #|ADD extra int DEFAULT # + 1|DROP extra}',
  'ALTER TABLE facts ALTER {id TYPE int|id TYPE bigint|n TYPE bigint|extra TYPE bigint|f TYPE float8}',
  'ALTER TABLE facts ALTER {n TYPE bigint USING n + #|x TYPE numeric(12,3)|n SET DEFAULT #|extra SET DEFAULT #|n SET NOT NULL|n DROP NOT NULL}',
  'ALTER TABLE facts RENAME {extra TO spare|spare TO extra}',
  "ALTER TABLE facts ADD {extra|spare} {text DEFAULT 'NULL'|text DEFAULT ''|text DEFAULT 'a''#'|int[] DEFAULT ARRAY[#]|int NOT NULL DEFAULT #|real DEFAULT 0.1|date}",
  'ALTER TABLE facts {DROP spare|ALTER spare SET NOT NULL|ALTER extra DROP NOT NULL|ALTER extra DROP DEFAULT}',
  'ALTER TABLE facts RENAME TO moved; ALTER TABLE moved RENAME TO facts',
];

/** Only the lake runs these. */
export const UPKEEP = [
  "CALL ducklake_flush_inlined_data('ducklake')",
  "CALL ducklake_merge_adjacent_files('ducklake')",
  "CALL ducklake_rewrite_data_files('ducklake', delete_threshold => 0.1)",
  'CHECKPOINT',
];

const statement = fc.oneof(
  { arbitrary: fc.constantFrom(...INSERTS).chain(filled), weight: 5 },
  { arbitrary: fc.constantFrom(...OTHERS).chain(filled), weight: 10 },
  { arbitrary: fc.constantFrom(...UPKEEP), weight: 1 },
);

export const life = fc.array(statement, { minLength: 20, maxLength: 20 });
