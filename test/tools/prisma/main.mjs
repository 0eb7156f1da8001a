import { createRequire } from 'node:module';
import path from 'node:path';
import { CACHE } from '../../support/process.mjs';

const installed = createRequire(path.join(CACHE, 'node-tools/package.json'));
const { PrismaPg } = installed('@prisma/adapter-pg');
const { PrismaClient, Prisma } = installed('./client');

const adapter = new PrismaPg({
  host: process.env.PGHOST,
  port: process.env.PGPORT,
  ssl: { rejectUnauthorized: false },
});
const db = new PrismaClient({ adapter, transactionOptions: { maxWait: 60_000, timeout: 60_000 } });
const say = (value) => console.log(JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? `${part}n` : part)));
const refusal = (work) =>
  work.then(
    () => 'not refused',
    ({ code, meta }) => [code, meta?.driverAdapterError?.cause.constraint],
  );
const joined = new Date('2024-02-29T12:00:00.123Z');
const byId = { orderBy: { id: 'asc' } };

const topics = { connectOrCreate: ['maths', 'looms'].map((name) => ({ where: { name }, create: { name } })) };
const notes = {
  title: 'Notes',
  price: '12.50',
  views: 2n ** 60n,
  keywords: ['a', 'b "c"'],
  cover: Uint8Array.of(0, 255),
  topics,
};
say(
  await db.user.create({
    data: {
      email: 'ada@example.com',
      role: 'ADMIN',
      joined,
      profile: { langs: ['en', 'fr'], age: 36 },
      posts: { create: [notes, { title: 'Letters' }] },
    },
    include: { posts: { ...byId, include: { topics: { orderBy: { name: 'asc' } } } } },
  }),
);
say(
  await db.user.createManyAndReturn({
    data: ['bo', 'ada', 'cy'].map((name) => ({ email: `${name}@example.com`, joined })),
    skipDuplicates: true,
  }),
);
say(
  await db.user.upsert({
    where: { email: 'bo@example.com' },
    create: { email: 'bo@example.com' },
    update: { profile: { age: 7 } },
  }),
);
say(
  await db.post.update({
    where: { id: 2 },
    data: { price: { increment: '0.25' }, keywords: { push: 'new' }, topics: { set: [{ name: 'looms' }] } },
  }),
);
say(await db.post.updateMany({ where: { author: { role: 'ADMIN' } }, data: { views: { increment: 1 } } }));
say(await db.topic.update({ where: { name: 'looms' }, data: { name: 'engines' }, include: { _count: true } }));

for (const where of [
  { email: { contains: 'ADA', mode: 'insensitive' } },
  { role: { in: ['READER'] }, joined: { gte: joined } },
  { profile: { path: ['age'], gt: 10 } },
  { profile: { path: ['langs'], array_contains: ['fr'] } },
  { profile: { path: ['langs', '0'], string_starts_with: 'e' } },
  { profile: { equals: Prisma.DbNull } },
  { posts: { some: { keywords: { hasSome: ['a', 'z'] }, topics: { every: { name: { not: 'x' } } } } } },
  { posts: { none: {} } },
])
  say(await db.user.findMany({ where, select: { id: true }, ...byId }));
say(await db.user.findMany({ cursor: { id: 1 }, skip: 1, take: 1, ...byId }));
say(
  await db.user.findMany({
    select: { email: true, _count: true },
    orderBy: [{ posts: { _count: 'desc' } }, { id: 'asc' }],
  }),
);
say(await db.post.aggregate({ _sum: { price: true }, _avg: { price: true }, _max: { views: true }, _count: true }));
say(
  await db.user.groupBy({ by: 'role', _count: true, having: { id: { _count: { gt: 0 } } }, orderBy: { role: 'asc' } }),
);
say(
  await db.$queryRaw`SELECT role::text, count(*), ${1.5}::float8 AS given FROM "User" WHERE id > ${0} GROUP BY 1 ORDER BY 1`,
);

say(await refusal(db.user.create({ data: { email: 'ada@example.com' } })));
say(await refusal(db.post.create({ data: { title: 'Orphan', authorId: 99 } })));
say(await refusal(db.post.create({ data: { title: 'x'.repeat(21), authorId: 1 } })));
say(await refusal(db.$transaction([db.post.deleteMany(), db.topic.create({ data: { name: 'maths' } })])));
say(
  await db.$transaction(
    async (inside) => [
      await inside.post.count(),
      await inside.user.delete({ where: { id: 1 } }),
      await inside.post.count(),
    ],
    {
      isolationLevel: 'Serializable',
    },
  ),
);
await db.$disconnect();
