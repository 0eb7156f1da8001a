// Generates sessions of writes, transactions and schema changes over linked tables, from a seed.
import fc from 'fast-check';
import { filled } from './forms.mjs';

const ACTION = '{CASCADE|SET NULL|RESTRICT|NO ACTION}';

const SETUP = `
  ROLLBACK; RESET session_replication_role; DROP TABLE IF EXISTS parent, child, tree, loose CASCADE;
  CREATE TABLE parent (id int PRIMARY KEY, code int UNIQUE, n int CHECK (n >= 0));
  CREATE TABLE child (id int PRIMARY KEY, parent int REFERENCES parent ON DELETE ${ACTION} ON UPDATE ${ACTION}, n int);
  CREATE TABLE tree (id int PRIMARY KEY, child int REFERENCES child ON DELETE ${ACTION}, up int REFERENCES tree ON DELETE ${ACTION});
  CREATE TABLE loose (a int, b int, list int[] DEFAULT ARRAY[1, 2, 3], doc jsonb);
  CREATE VIEW shown AS SELECT n AS amount, id AS key FROM parent WHERE n < 7 WITH CHECK OPTION`;

const INSERTS = [
  'INSERT INTO parent (id, code, n) VALUES (#, @, #)',
  'INSERT INTO child (id, parent, n) VALUES (#, @, #)',
  'INSERT INTO tree (id, child, up) VALUES (#, @, @)',
];

const OTHERS = [
  'INSERT INTO parent (id, n) VALUES (#, #), (#, #) ON CONFLICT (id) DO {NOTHING|UPDATE SET n = parent.n + excluded.n}',
  'UPDATE parent SET {n = n - 3|code = @|id = #} WHERE id = #',
  'UPDATE child SET {parent = @|id = #} WHERE id = #',
  'UPDATE child SET n = parent.n FROM parent WHERE parent.id = child.parent',
  'DELETE FROM {parent|child|tree} WHERE id {=|<} #',
  'MERGE INTO child USING parent ON child.id = parent.id WHEN MATCHED AND child.n > 3 THEN DELETE WHEN NOT MATCHED THEN INSERT (id, n) VALUES (parent.id, 1)',
  'WITH gone AS (DELETE FROM tree WHERE id = # RETURNING id) INSERT INTO loose (a, b) SELECT id, # FROM gone',
  'INSERT INTO loose (a, b) SELECT id, n FROM parent',
  'UPDATE loose SET b = b + 1 WHERE a = #',
  'UPDATE loose SET {list[#] = @|list[#:#] = ARRAY[#, #, @]|list[:#] = list[#:]} WHERE a < #',
  "UPDATE loose SET doc[{#|'k'}][{#|-#|'k'}] = to_jsonb(@::int) WHERE a < #",
  'INSERT INTO loose (a, list[1], list[{2|4}]) VALUES (#, @, @)',
  "INSERT INTO loose (a, doc) VALUES (#, '{1|1.0|[2]|[2.00]}')",
  'INSERT INTO shown VALUES (#, #) ON CONFLICT (key) DO {NOTHING|UPDATE SET amount = shown.amount + excluded.amount}',
  'SET session_replication_role = {replica|origin|origin}',
  'TRUNCATE {loose|child|child CASCADE}',
  '{BEGIN|COMMIT}',
  '{BEGIN|COMMIT|ROLLBACK}',
  '{SAVEPOINT s|ROLLBACK TO s}',
  '{SAVEPOINT s|ROLLBACK TO s|RELEASE s}',
  'ALTER TABLE {parent|child|loose} {ADD extra int DEFAULT 3|DROP extra}',
  'ALTER TABLE parent ALTER {id|n} TYPE {bigint|int}',
  'ALTER TABLE child ALTER parent {SET|DROP} NOT NULL',
  'ALTER TABLE loose {ADD CONSTRAINT once UNIQUE (a)|DROP CONSTRAINT once|ADD CHECK (b < 6)|ADD UNIQUE (doc)}',
];

const CONTENTS = ['parent', 'child', 'tree', 'loose']
  .map((table) => `SELECT t::text FROM ${table} t ORDER BY 1`)
  .join('; ');

const statement = fc.oneof(
  { arbitrary: fc.constantFrom(...INSERTS).chain(filled), weight: 1 },
  { arbitrary: fc.constantFrom(...OTHERS).chain(filled), weight: 2 },
);

/** Each statement is followed by a look at every table. */
export const sessions = (seed, numRuns) =>
  fc
    .sample(fc.tuple(filled(SETUP), fc.array(statement, { minLength: 50, maxLength: 50 })), {
      seed,
      numRuns,
      unbiased: true,
    })
    .flatMap(([setup, statements]) => [setup, ...statements.flatMap((sql) => [sql, CONTENTS])]);
