import { expect, test } from 'vitest';
import { removesRows } from '../../../src/engine/lake/inlining.js';

test.each([
  'UPDATE t SET a = 1',
  '/* first */ delete FROM t',
  'TRUNCATE t',
  'CREATE TABLE t (a int); DELETE FROM t',
  'WITH a AS (SELECT 1), b(x) AS MATERIALIZED (SELECT 2) MERGE INTO t USING a ON true WHEN MATCHED THEN DELETE',
  'WITH "a"AS(SELECT 1)UPDATE t SET a = 1',
  'EXPLAIN (ANALYZE, FORMAT json) UPDATE t SET a = 1',
])('removes rows: %s', (sql) => expect(removesRows(sql)).toBe(true));

test.each([
  "INSERT INTO t VALUES ('an update; delete')",
  'INSERT INTO t (update, merge) VALUES (1, 2) -- truncate',
  'WITH update AS (SELECT 1) INSERT INTO t SELECT count(*) delete FROM update',
  'SELECT $$; DELETE $$',
])('removes no rows: %s', (sql) => expect(removesRows(sql)).toBe(false));
