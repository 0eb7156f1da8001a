import knex from 'knex';

const MIGRATIONS = {
  create: {
    up: (db) =>
      db.schema.createTable('pets', (table) => {
        table.increments('id');
        table.string('name', 30).notNullable().unique();
        table.integer('author_id').references('authors.id').onDelete('SET NULL');
        table.enu('kind', ['cat', 'dog']).defaultTo('cat');
        table.timestamps(true, true);
      }),
    down: (db) => db.schema.dropTable('pets'),
  },
  change: {
    up: (db) =>
      db.schema.alterTable('pets', (table) => {
        table.decimal('weight', 5, 2).defaultTo(1).index();
        table.text('name').alter();
        table.renameColumn('kind', 'species');
      }),
    down: (db) => db.schema.alterTable('pets', (table) => table.dropColumn('weight')),
  },
};

const migrationSource = {
  getMigrations: async () => Object.keys(MIGRATIONS),
  getMigrationName: String,
  getMigration: async (name) => MIGRATIONS[name],
};
const db = knex({ client: 'pg', connection: { ssl: { rejectUnauthorized: false } }, migrations: { migrationSource } });
const say = (value) => console.log(JSON.stringify(value));

say(await db.migrate.latest());
say(
  await db('pets').insert(
    [
      { name: 'Tom', author_id: 1 },
      { name: 'Rex', species: 'dog' },
    ],
    ['id', 'species', 'weight'],
  ),
);
say(await db('pets').insert({ name: 'Tom', weight: 4.5 }, ['id', 'weight']).onConflict('name').merge());
say(Object.entries(await db('pets').columnInfo()).sort());
say([await db.migrate.rollback(), await db.schema.hasTable('pets')]);
await db.destroy();
