// Plays a seeded random history of several sessions, and checks what must hold whatever their order turns out to be.
// The sessions may be on one server or on several that share a lake. The seed fixes each session's choices, not the timing.

const ACCOUNTS = 6;
const OPENING_BALANCE = 100;
const TAGS = 8;
const OWNERS = 6;
/** What a session may get because of another. Anything else is a fault. */
const DEADLOCK = '40P01';

/** mulberry32 */
function randomFrom(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (odds) => next() < odds, pick: (items) => items[below(items.length)] };
}

const schemaSql = (t) => [
  `CREATE TABLE ${t}ledger (id int, spare int, doubled int, label text)`,
  `CREATE TABLE ${t}account (id int PRIMARY KEY, balance int NOT NULL)`,
  `INSERT INTO ${t}account SELECT n, ${OPENING_BALANCE} FROM generate_series(0, ${ACCOUNTS - 1}) n`,
  `CREATE TABLE ${t}counter (slot int, n int)`,
  `INSERT INTO ${t}counter VALUES (0, 0), (1, 0)`,
  `CREATE TABLE ${t}tag (id int PRIMARY KEY, uses int)`,
  `CREATE TABLE ${t}owner (id int PRIMARY KEY)`,
  `CREATE TABLE ${t}pet (owner int REFERENCES ${t}owner ON DELETE CASCADE)`,
  `CREATE TABLE ${t}toy (owner int REFERENCES ${t}owner)`,
];

/**
 * Each step runs statements through `run`, and gives its effects: `[kind, key, amount]`. `allows` lists the errors that are
 * right answers to it. `native` says whether it may use DuckDB's dialect.
 */
const STEPS = {
  async insert({ run, random, t, newId, native }) {
    const ids = Array.from({ length: 1 + random.below(3) }, newId);
    const values = ids.map((id) => `(${id}, ${2 * id}, 'row ${id}')`).join(', ');
    await run(
      native
        ? `INSERT INTO ${t}ledger BY NAME FROM (VALUES ${values}) AS given (id, doubled, label)`
        : `INSERT INTO ${t}ledger (id, doubled, label) VALUES ${values}`,
    );
    return ids.map((id) => ['ledger', id, 1]);
  },
  async remove({ run, random, t, ownIds }) {
    const id = random.pick(ownIds()) ?? -1;
    const { rowCount } = await run(`DELETE FROM ${t}ledger WHERE id = ${id}`);
    if (id >= 0 && rowCount !== 1) throw new Error(`deleting the session's row ${id} removed ${rowCount} rows`);
    return [['ledger', id, -rowCount]];
  },
  async transfer({ run, random, t }) {
    const from = random.below(ACCOUNTS);
    const [to, amount] = [(from + 1 + random.below(ACCOUNTS - 1)) % ACCOUNTS, 1 + random.below(9)];
    await run(
      `UPDATE ${t}account SET balance = balance + CASE id WHEN ${to} THEN ${amount} ELSE ${-amount} END WHERE id IN (${from}, ${to})`,
    );
    return [
      ['account', from, -amount],
      ['account', to, amount],
    ];
  },
  async count({ run, random, t, native }) {
    const slot = random.below(2);
    await run(`UPDATE ${t}counter SET n = n + ${native ? '2 // 2' : '1'} WHERE slot = ${slot}`);
    return [['counter', slot, 1]];
  },
  async readThenWrite({ run, random, t, inBlock }) {
    if (!inBlock) return [];
    const slot = random.below(2);
    const { rows } = await run(`SELECT n FROM ${t}counter WHERE slot = ${slot} FOR UPDATE`);
    await run(`UPDATE ${t}counter SET n = ${rows[0].n + 1} WHERE slot = ${slot}`);
    return [['counter', slot, 1]];
  },
  async upsert({ run, random, t }) {
    const id = random.below(TAGS);
    await run(`INSERT INTO ${t}tag AS tag VALUES (${id}, 1) ON CONFLICT (id) DO UPDATE SET uses = tag.uses + 1`);
    return [['tag', id, 1]];
  },
  async takeTag({ run, random, t }) {
    const id = random.below(TAGS);
    const { rows } = await run(`DELETE FROM ${t}tag WHERE id = ${id} RETURNING uses`);
    return rows.map(({ uses }) => ['tag', id, -uses]);
  },
  async claimTag({ run, random, t, allow }) {
    const id = random.below(TAGS);
    allow('23505');
    await run(`INSERT INTO ${t}tag VALUES (${id}, 1)`);
    return [['tag', id, 1]];
  },
  async relate({ run, random, t, allow }) {
    const id = random.below(OWNERS);
    allow('23503');
    await run(
      random.pick([
        `INSERT INTO ${t}owner VALUES (${id}) ON CONFLICT DO NOTHING`,
        `INSERT INTO ${t}pet VALUES (${id})`,
        `INSERT INTO ${t}toy VALUES (${id})`,
        `DELETE FROM ${t}toy WHERE owner = ${id}`,
        `DELETE FROM ${t}owner WHERE id = ${id}`,
      ]),
    );
    return [];
  },
  async audit({ run, t, ownIds, owns }) {
    const { rows } = await run(`SELECT sum(balance)::int AS total FROM ${t}account`);
    if (rows[0].total !== ACCOUNTS * OPENING_BALANCE) throw new Error(`the balances add up to ${rows[0].total}`);
    const seen = (await run(`SELECT id FROM ${t}ledger WHERE ${owns} ORDER BY id`)).rows.map(({ id }) => id);
    if (seen.join() !== ownIds().join()) throw new Error(`the session sees its rows ${seen}, and wrote ${ownIds()}`);
    return [];
  },
  async fail({ run, t, allow }) {
    allow('22012');
    await run(`UPDATE ${t}account SET balance = balance / (id - id) WHERE id = 0`);
    throw new Error('a division by zero went through');
  },
  async lock({ run, random, t, inBlock }) {
    const mode = random.pick(['ROW SHARE', 'SHARE', 'EXCLUSIVE', 'ACCESS EXCLUSIVE']);
    if (inBlock) await run(`LOCK ${t}${random.pick(['ledger', 'account'])} IN ${mode} MODE`);
    return [];
  },
  async migrate({ run, random, t, newId }) {
    const old = `${t}old_${newId()}`;
    await run(
      random.pick([
        `ALTER TABLE ${t}ledger DROP spare, ADD spare int`,
        `ALTER TABLE ${t}ledger ALTER spare TYPE ${random.pick(['int', 'bigint'])}`,
        `ALTER TABLE ${t}ledger RENAME TO ${old}; CREATE TABLE ${t}ledger AS SELECT label, doubled, spare, id FROM ${old}; DROP TABLE ${old}`,
        `LOCK ${t}ledger; CREATE TABLE ${old} AS TABLE ${t}ledger; TRUNCATE ${t}ledger; INSERT INTO ${t}ledger TABLE ${old}; DROP TABLE ${old}`,
        `CREATE TABLE ${old} AS SELECT random() AS luck; DROP TABLE ${old}`,
      ]),
    );
    return [];
  },
};

const WEIGHTS = { insert: 6, remove: 2, transfer: 3, count: 3, readThenWrite: 2, upsert: 2, relate: 3, audit: 3 };
const BAG = Object.keys(STEPS).flatMap((name) => Array(WEIGHTS[name] ?? 1).fill(name));

function totalsOf(effects) {
  const totals = new Map();
  for (const [kind, key, amount] of effects) totals.set(`${kind} ${key}`, (totals.get(`${kind} ${key}`) ?? 0) + amount);
  return totals;
}

class Session {
  /** The effects of its acknowledged commits. */
  committed = [];
  log = [];
  errors = {};
  #open = [];
  #ids = 0;

  constructor(number, options) {
    Object.assign(this, options, { number, random: randomFrom(options.seed * 1000 + number) });
  }

  run = async (sql) => {
    this.log.push(sql);
    const result = await this.client.query(sql);
    return Array.isArray(result) ? result.at(-1) : result;
  };

  /** Gives whether it succeeded. */
  async #step(level) {
    const { random, number } = this;
    const allowed = new Set([DEADLOCK, ...(level === undefined || level === 'READ COMMITTED' ? [] : ['40001'])]);
    const name = random.pick(BAG);
    const held = () =>
      [...totalsOf([...this.committed, ...this.#open])].filter(([key, count]) => key.startsWith('ledger') && count > 0);
    this.mayCommit = level === undefined;
    try {
      const effects = await STEPS[name]({
        run: this.run,
        random,
        t: this.prefix,
        inBlock: level !== undefined,
        native: this.native && random.chance(0.3),
        allow: (code) => allowed.add(code),
        newId: () => number * 100_000 + ++this.#ids,
        owns: `id / 100000 = ${number}`,
        ownIds: () =>
          held()
            .map(([key]) => Number(key.split(' ')[1]))
            .toSorted((a, b) => a - b),
      });
      this.#open.push(...effects);
      return true;
    } catch (error) {
      if (!allowed.has(error.code)) throw error;
      this.log.push(`-- ${error.code}`);
      this.errors[error.code] = (this.errors[error.code] ?? 0) + 1;
      return false;
    }
  }

  async #block() {
    const { random } = this;
    const level = random.pick([...Array(6).fill('READ COMMITTED'), 'REPEATABLE READ', 'SERIALIZABLE']);
    const savepoints = [];
    const rollBackToOne = async () => {
      savepoints.length = 1 + random.below(savepoints.length);
      await this.run(`ROLLBACK TO s${savepoints.length}`);
      this.#open.length = savepoints.at(-1);
    };
    await this.run(`BEGIN ISOLATION LEVEL ${level}`);
    let isSound = true;
    for (let left = 1 + random.below(5); left > 0 && isSound; left--) {
      if (random.chance(0.35)) await this.run(`SAVEPOINT s${savepoints.push(this.#open.length)}`);
      isSound = await this.#step(level);
      if (savepoints.length === 0 || (isSound && random.chance(0.75))) continue;
      await rollBackToOne();
      isSound = true;
    }
    if (!isSound || random.chance(0.1)) return this.run('ROLLBACK').then(() => false);
    this.mayCommit = true;
    return this.run('COMMIT').then(
      () => true,
      (error) => (error.code === '40001' && level !== 'READ COMMITTED' ? false : Promise.reject(error)),
    );
  }

  async play(transactions) {
    for (let left = transactions; left > 0; left--) {
      this.#open = [];
      this.mayCommit = false;
      try {
        if (await (this.random.chance(0.3) ? this.#step() : this.#block())) this.committed.push(...this.#open);
      } catch (error) {
        if (this.mayDisconnect?.(error)) {
          this.isLost = this.mayCommit;
          return;
        }
        throw new Error(
          `session ${this.number}: ${error.code ?? ''} ${error.message}\n${this.log.slice(-14).join('\n')}`,
        );
      }
    }
  }
}

/** What is wrong with the tables, given all that the sessions were told. */
async function faultsIn(client, t, sessions) {
  const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
  const found = totalsOf([
    ...(await rows(`SELECT 'ledger', id, 1 FROM ${t}ledger`)),
    ...(await rows(`SELECT 'account', id, balance - ${OPENING_BALANCE} FROM ${t}account`)),
    ...(await rows(`SELECT 'counter', slot, n FROM ${t}counter`)),
    ...(await rows(`SELECT 'tag', id, uses FROM ${t}tag`)),
  ]);
  const wanted = totalsOf(sessions.flatMap(({ committed }) => committed));
  // A commit that got no answer may have changed any sum, and that session's own rows.
  const lost = sessions.filter(({ isLost }) => isLost).map(({ number }) => number);
  const isKnown = (key) =>
    key.startsWith('ledger') ? !lost.includes(Math.floor(key.split(' ')[1] / 100_000)) : lost.length === 0;
  const faults = [...new Set([...found.keys(), ...wanted.keys()])]
    .filter((key) => isKnown(key) && (found.get(key) ?? 0) !== (wanted.get(key) ?? 0))
    .map((key) => `${key} is ${found.get(key) ?? 0}, and should be ${wanted.get(key) ?? 0}`);
  const mustBeEmpty = {
    'values in the wrong columns': `SELECT id FROM ${t}ledger WHERE doubled IS DISTINCT FROM 2 * id OR label IS DISTINCT FROM 'row ' || id OR spare IS NOT NULL`,
    'a row twice': `SELECT id FROM ${t}ledger GROUP BY id HAVING count(*) > 1`,
    'a key twice': ['account', 'tag', 'owner']
      .map((table) => `SELECT id FROM ${t}${table} GROUP BY id HAVING count(*) > 1`)
      .join(' UNION ALL '),
    'a child without its parent': `SELECT owner FROM (TABLE ${t}pet UNION ALL TABLE ${t}toy) c WHERE owner NOT IN (TABLE ${t}owner)`,
    'a wrong total': `SELECT sum(balance) FROM ${t}account HAVING sum(balance) <> ${ACCOUNTS * OPENING_BALANCE}`,
    'a wrong number of counters': `SELECT count(*) FROM ${t}counter HAVING count(*) <> 2`,
  };
  for (const [fault, query] of Object.entries(mustBeEmpty))
    for (const row of await rows(query)) faults.push(`${fault}: ${row}`);
  return faults;
}

/**
 * `servers` are endpoints, which the sessions take in turn; the first must stay up. `native: false` keeps to PostgreSQL's dialect.
 * `during` runs beside the sessions, and may kill servers: `mayDisconnect(error)` then says which errors just end a session.
 * Gives the faults found, and counts of the commits' effects and of the allowed errors.
 */
export async function playHistory(
  servers,
  { seed, sessions: count = 4, transactions = 20, native = true, during, mayDisconnect },
) {
  const prefix = `h${seed}_`;
  const admin = await servers[0].connect();
  for (const sql of schemaSql(prefix)) await admin.query(sql);
  const sessions = [];
  for (let number = 1; number <= count; number++) {
    const client = await servers[number % servers.length].connect();
    sessions.push(new Session(number, { client, seed, prefix, native, mayDisconnect }));
  }
  const playing = sessions.map((session) =>
    session.play(transactions).finally(() => session.client.end().catch(() => {})),
  );
  const ended = await Promise.allSettled([...playing, during?.()]);
  const faults = ended.flatMap(({ reason }) => reason?.message ?? []);
  if (faults.length === 0) faults.push(...(await faultsIn(admin, prefix, sessions)));
  await admin.end();
  const errors = totalsOf(
    sessions.flatMap((session) => Object.entries(session.errors).map(([code, times]) => ['error', code, times])),
  );
  return { faults, effects: sessions.flatMap(({ committed }) => committed).length, errors: Object.fromEntries(errors) };
}
