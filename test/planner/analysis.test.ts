import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../src/engine/database.js';
import { LateCommits } from '../../src/engine/lake/commit-priority.js';
import { analyzeNative } from '../../src/planner/native/analysis.js';
import { bindAsWritten } from '../../src/planner/native/binding.js';
import { describeNeeding } from '../support/needs.mjs';
import { scratchFolder } from '../support/process.mjs';
import { EXTENSION_DIRECTORY } from '../support/server.mjs';

describeNeeding(
  { 'the lake extensions': fs.existsSync(EXTENSION_DIRECTORY) },
  "a statement in DuckDB's dialect",
  () => {
    const folder = scratchFolder();
    const tempDirectory = path.join(folder, 'temp');
    const csv = `'${tempDirectory}/rows.csv'`;
    let database, connection;

    beforeAll(async () => {
      fs.mkdirSync(tempDirectory);
      database = await openDatabase(
        {
          tempDirectory,
          memoryLimit: '200MB',
          threads: 1,
          readOnly: false,
          allowedPaths: [],
          initSql: [`ATTACH '${folder}/other.db' AS other (TYPE sqlite)`],
          extensions: { wanted: ['ducklake'], directory: EXTENSION_DIRECTORY, download: false },
          lake: { metadataStore: `sqlite:${folder}/lake.db`, objectStore: `${folder}/files/`, migrate: false, s3: {} },
        },
        { warn() {}, fail() {}, lateCommits: new LateCommits(() => {}), lockMutex: async () => () => {} },
      );
      connection = await database.connect();
      await connection.run(`
      CREATE TABLE l AS SELECT 1 AS a; CREATE TABLE private.p (a int PRIMARY KEY); CREATE TEMP TABLE t (a int);
      CREATE TABLE other.o (a int); CREATE VIEW v AS FROM l; CREATE INDEX i ON private.p (a);
      CREATE TEMP MACRO m(x) AS (SELECT max(a) + x * random() FROM private.p)`);
      await connection.run(`COPY l TO ${csv}`);
    });
    afterAll(async () => {
      await connection?.close();
      await database?.close();
      fs.rmSync(folder, { recursive: true });
    });

    async function analysis(sql) {
      const session = { connection, schema: { relations: [], findRelation() {} } };
      return analyzeNative(await bindAsWritten(session, sql), session);
    }
    const names = (uses) =>
      uses === 'any' ? uses : [...new Set(uses.map(({ catalog, name }) => `${catalog}.${name}`))].sort().join(' ');

    test.each([
      ['FROM v', 'SELECT', 'ducklake.l', ''],
      ['SELECT m(1) FROM t, range(2)', 'SELECT', 'private.p temp.t', ''],
      ["SELECT 'delete from l' AS update", 'SELECT', '', ''],
      ['WITH l AS (SELECT 1) FROM l', 'SELECT', '', ''],
      ['FROM t WHERE false AND a = CAST($1 AS int)', 'SELECT', 'temp.t', ''],
      ['PIVOT l ON a IN (1)', 'SELECT', 'ducklake.l', ''],
      ['PIVOT l ON a', 'SELECT', 'any', ''],
      ['FROM other.o', 'SELECT', 'any', ''],
      ['INSERT INTO other.o FROM t', 'INSERT', 'temp.t', 'other.o'],
      ['INSERT OR REPLACE INTO private.P FROM v', 'INSERT', 'ducklake.l private.p', 'private.p'],
      ["UPDATE 'l' SET a = m(1)", 'UPDATE', 'ducklake.l private.p', 'ducklake.l'],
      ['TRUNCATE t', 'DELETE', 'temp.t', 'temp.t'],
      ['MERGE INTO l USING t USING (a) WHEN MATCHED THEN DELETE', 'MERGE_INTO', 'ducklake.l temp.t', 'ducklake.l'],
      ['COPY v TO CSV', 'COPY', 'ducklake.l', ''],
      ['COPY (FROM CSV) TO CSV', 'COPY', 'any', ''],
      ['COPY private.p (a) FROM CSV', 'COPY', 'any', 'private.p'],
      ['WITH update AS (FROM CSV) INSERT INTO t FROM update', 'INSERT', 'any', 'temp.t'],
      ['CREATE OR REPLACE TABLE n AS FROM t', 'CREATE', 'temp.t', 'ducklake.n'],
      ['CREATE OR REPLACE TEMP TABLE l AS FROM CSV', 'CREATE', 'any', 'temp.l'],
      ['ALTER TABLE l SET PARTITIONED BY (a)', 'ALTER', '', 'ducklake.l'],
      ['DROP VIEW v', 'DROP', '', 'ducklake.v'],
      ['DROP INDEX private.i', 'DROP', '', 'any'],
      ['EXPLAIN DELETE FROM l', 'EXPLAIN', '', ''],
      ['EXPLAIN (FORMAT json, ANALYZE) DELETE FROM l', 'EXPLAIN', 'ducklake.l', 'ducklake.l'],
      ["FROM ducklake_merge_adjacent_files('ducklake')", 'SELECT', 'any', 'any'],
    ])('has a kind, and tables read and written: %s', async (sql, ...expected) => {
      const { kind, reads, writes } = await analysis(sql.replaceAll('CSV', csv));
      expect([kind, names(reads), names(writes)]).toEqual(expected);
    });

    test('calls the functions in its macros', async () => {
      expect([...(await analysis('SELECT m(1) FROM range(1)')).functions]).toEqual(
        expect.arrayContaining(['random', 'max', 'range']),
      );
    });
  },
);
