import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CATALOGS, newLake } from '../../support/lakes.mjs';
import { describeNeeding } from '../../support/needs.mjs';
import { MOTO, startS3 } from '../../support/services.mjs';
import { outcome, rows } from '../../support/sql.mjs';

const FILL = 'CREATE TABLE t (id serial, n int); INSERT INTO t (n) SELECT generate_series(1, 100)';

for (const [catalog, needs] of Object.entries(CATALOGS)) {
  describeNeeding(
    { ...needs, 'scripts/setup/tools.sh': fs.existsSync(MOTO) },
    `created databases on S3 and ${catalog}`,
    () => {
      let lake, s3;
      const start = (ducklake) =>
        lake.start({
          ducklake: {
            s3_endpoint: `http://${s3.endpoint}`,
            s3_access_key: 'key',
            s3_secret_key: 'secret',
            ...ducklake,
          },
        });
      const filesIn = async (bucket) =>
        (await (await fetch(`http://${s3.endpoint}/${bucket}`)).text()).match(/(?<=<Key>)[^<]*/g) ?? [];
      beforeAll(async () => {
        [lake, s3] = await Promise.all([newLake(catalog), startS3()]);
      });
      afterAll(() => Promise.all([lake?.stop(), s3?.stop()]));

      test('need a place of their own beside a lake that fills its bucket', async () => {
        const whole = { object_store: 's3://ducklake/' };
        await expect(start({ ...whole, database_store: 's3://ducklake/more/' })).rejects.toThrow('must not be inside');
        const server = await start(whole);
        expect(await outcome(await server.connect(), 'CREATE DATABASE shop')).toBe('55000');
        await server.stop();
      });

      test('keep their files apart, and a drop removes only its own', async () => {
        const server = await start({ object_store: 's3://ducklake/data/' });
        const admin = await server.connect();
        for (const sql of [FILL, 'CREATE DATABASE kept', 'CREATE DATABASE dropped']) await admin.query(sql);
        const kept = await server.connect({ database: 'kept' });
        await kept.query(FILL);
        const before = await filesIn('ducklake');
        const dropped = await server.connect({ database: 'dropped' });
        await dropped.query(`${FILL}; DELETE FROM t WHERE n < 50`);
        await dropped.end();
        const added = (await filesIn('ducklake')).filter((file) => !before.includes(file));
        expect(added[0]).toMatch(/^data-databases\//);
        expect(await outcome(kept, `FROM 's3://ducklake/${added[0]}'`)).toBe('42501');
        expect(await outcome(kept, `CALL ducklake_add_data_files('ducklake', 't', 's3://ducklake/${added[0]}')`)).toBe(
          '42501',
        );
        expect(await outcome(admin, 'CREATE DATABASE copy TEMPLATE dropped')).toBe('0A000');
        await admin.query('DROP DATABASE dropped');
        for (const client of [admin, kept]) {
          await client.query("CALL ducklake_delete_orphaned_files('ducklake', cleanup_all => true)");
          expect(await rows(client, 'SELECT sum(n)::int, max(id) FROM t')).toEqual([[5050, 100]]);
        }
        expect(await filesIn('ducklake')).toEqual(before);
      }, 180_000);
    },
  );
}
