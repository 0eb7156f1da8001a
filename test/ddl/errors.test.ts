import { afterAll, beforeAll, expect, test } from 'vitest';
import { startDuckgres } from '../support/server.mjs';

let server;
let client;
beforeAll(async () => {
  server = await startDuckgres();
  client = await server.connect();
  await client.query(`
    CREATE TABLE t (id int PRIMARY KEY, mail text, slot int CHECK (slot > 0), parent int REFERENCES t);
    CREATE UNIQUE INDEX by_mail ON t (lower(mail));
    CREATE UNIQUE INDEX by_slot ON t (slot) WHERE slot < 9;
    INSERT INTO t VALUES (1, 'a', 1)`);
});
afterAll(() => server.stop());

test.each([
  ['(1)', { constraint: 't_pkey', detail: 'Key (id)=(1) already exists.' }],
  ["(2, 'A')", { constraint: 'by_mail', detail: 'Key (lower(mail))=(a) already exists.' }],
  ["(2, 'b', 1)", { constraint: 'by_slot', detail: 'Key (slot)=(1) already exists.' }],
  ["(2, 'b', 0)", { constraint: 't_slot_check' }],
  ["(2, 'b', 2, 7)", { constraint: 't_parent_fkey', detail: 'Key (parent)=(7) is not present in table "t".' }],
  ['(NULL)', { column: 'id' }],
])('the error for the row %s names what it broke', async (row, fields) => {
  await expect(client.query(`INSERT INTO t VALUES ${row}`)).rejects.toMatchObject({
    schema: 'public',
    table: 't',
    ...fields,
  });
});
