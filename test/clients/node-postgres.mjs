import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import copy from 'pg-copy-streams';
import Cursor from 'pg-cursor';

const say = (step, value) => console.log(`${step}: ${JSON.stringify(value)}`);
const connect = async () => {
  const client = new pg.Client({ ssl: { rejectUnauthorized: false } });
  await client.connect();
  return client;
};
const client = await connect();
const rows = async (sql, values) => (await client.query(sql, values)).rows;

say('parameters', await rows('SELECT $1 + 1 AS n, upper($2) AS s, 2 = ANY($3) AS found', [41, 'é', [1, 2]]));

const [sample] = await rows('SELECT * FROM samples WHERE id = $1', [1]);
const values = Object.values({ ...sample, id: 2 });
say('types', await rows(`INSERT INTO samples VALUES (${values.map((_, k) => `$${k + 1}`)}) RETURNING *`, values));

await client.query('BEGIN');
for (let id = 0; id < 100; id++) {
  await client.query({ name: 'add', text: 'INSERT INTO items VALUES ($1, $2)', values: [id, `item ${id}`] });
}
await client.query('COMMIT');
say('batch', await rows('SELECT count(*), sum(id) FROM items'));

await client.query('BEGIN');
const failure = await rows('INSERT INTO items VALUES ($1, $2)', [1, 'again']).catch((error) => error);
await client.query('ROLLBACK');
say('error', [failure.code, failure.constraint, await rows('SELECT count(*) FROM items')]);

const cursor = client.query(new Cursor('SELECT g FROM generate_series(1, $1::int) g', [10_000]));
const pages = [];
for (let page = await cursor.read(3000); page.length > 0; page = await cursor.read(3000)) pages.push(page.at(-1).g);
await cursor.close();
say('paged', pages);

const other = await connect();
const cancelling = sleep(1000).then(() => other.query('SELECT pg_cancel_backend($1)', [client.processID]));
const cancelled = await rows('SELECT pg_sleep(30)').catch((error) => error);
await cancelling;
await other.end();
say('cancel', [cancelled.code, await rows('SELECT 1 AS alive')]);

const exported = await text(client.query(copy.to('COPY samples TO STDOUT')));
await pipeline(Readable.from([exported]), client.query(copy.from('COPY samples FROM STDIN')));
say('copy', await rows('SELECT count(*) FROM samples'));
await client.end();
