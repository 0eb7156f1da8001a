import postgres from 'postgres';

const say = (step, value) => console.log(`${step}: ${JSON.stringify(value)}`);
const sql = postgres({ ssl: 'require' });

say('parameters', await sql`SELECT ${41} + 1 AS n, upper(${'é'}) AS s, 2 = ANY(${[1, 2]}) AS found`);

// The driver takes an array's type from its first element, and so cannot send these four back.
const [{ bools, byteas, dates, stamps, ...sample }] = await sql`SELECT * FROM samples WHERE id = ${1}`;
say('types', [bools, byteas, dates, stamps, await sql`INSERT INTO samples ${sql({ ...sample, id: 2 })} RETURNING *`]);

await sql.begin((tx) => Array.from({ length: 100 }, (_, id) => tx`INSERT INTO items VALUES (${id}, ${`item ${id}`})`));
say('batch', await sql`SELECT count(*), sum(id) FROM items`);

const failure = await sql.begin((tx) => tx`INSERT INTO items VALUES (${1}, ${'again'})`).catch((error) => error);
say('error', [failure.code, failure.constraint_name, await sql`SELECT count(*) FROM items`]);

const pages = [];
for await (const page of sql`SELECT g FROM generate_series(1, ${10_000}::int) g`.cursor(3000))
  pages.push(page.at(-1).g);
say('paged', pages);

const sleeping = sql`SELECT pg_sleep(30)`.execute();
setTimeout(() => sleeping.cancel(), 1000);
const cancelled = await sleeping.catch((error) => error);
say('cancel', [cancelled.code, await sql`SELECT 1 AS alive`]);
await sql.end();
