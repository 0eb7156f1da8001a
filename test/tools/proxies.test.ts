import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { serialize } from 'pg-protocol';
import { endpoint } from '../support/endpoint.mjs';
import { startPostgres } from '../support/postgres.mjs';
import { accepts, CACHE, eventually, freePort, scratchFolder } from '../support/process.mjs';
import { describeCompared, using } from './compared.mjs';
import { here, printed, script } from './pair.mjs';

const PGBOUNCER = path.join(CACHE, 'pgbouncer/usr/sbin/pgbouncer');
const makeTables = (server) => script(server, fs.readFileSync(here('schema.sql'), 'utf8'));

describeCompared('postgres_fdw', {}, /orders_left/, async (server) => {
  await makeTables(server);
  const args = ['-X', '-v', 'ON_ERROR_STOP=1', '-v', `port=${server.port}`, '-f', here('foreign-tables.sql')];
  return using(startPostgres(), (near) => printed(near, 'psql', args));
});

/** Its clients come without TLS, and share `size` connections to the server. */
async function startPgBouncer(server, mode, size) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const settings = `
[databases]
postgres = host=127.0.0.1 port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${folder}/users.txt
server_tls_sslmode = require
pool_mode = ${mode}
default_pool_size = ${size}
`;
  fs.chmodSync(folder, 0o755);
  fs.writeFileSync(path.join(folder, 'users.txt'), '"postgres" "postgres"\n');
  fs.writeFileSync(path.join(folder, 'pgbouncer.ini'), settings);
  // It refuses to run as root.
  const account = process.getuid() === 0 ? ['--user', 'postgres'] : [];
  const child = spawn(PGBOUNCER, [...account, 'pgbouncer.ini'], { cwd: folder, stdio: 'ignore' });
  const exited = once(child, 'exit');
  await eventually(() => accepts(port));
  const { env, connect } = endpoint(port);
  return {
    env: () => ({ ...env(), PGSSLMODE: 'disable' }),
    connect: (overrides) => connect({ ssl: false, ...overrides }),
    async stop() {
      child.kill('SIGTERM');
      await exited;
      fs.rmSync(folder, { recursive: true });
    },
  };
}

const LEAVES_STATE = `
  SET work_mem = '77MB'; SET search_path = sales; CREATE TEMP TABLE scratch AS SELECT 1; PREPARE kept AS SELECT 1; LISTEN news;
  DECLARE held CURSOR WITH HOLD FOR SELECT 1; SELECT pg_advisory_lock(7), nextval('public.tickets');`;
const FINDS_STATE = `
  SELECT current_setting('work_mem'), current_setting('search_path'), to_regclass('scratch'), (SELECT count(*) FROM pg_prepared_statements),
    (SELECT count(*) FROM pg_cursors), (SELECT count(*) FROM pg_listening_channels()), (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory');`;

async function poolSessions(pool) {
  await makeTables(pool);
  const backend = () => script(pool, 'SELECT pg_backend_pid()');
  const before = await backend();
  const output = await script(pool, `${LEAVES_STATE} ${FINDS_STATE}`);
  const next = await script(pool, `${FINDS_STATE} ALTER TABLE books ADD isbn text; \\copy books to stdout\n\\d books`);
  return `${output}${next}same connection: ${before === (await backend())}`;
}

function sendCancel({ host, port, processID, secretKey }) {
  net
    .connect(port, host)
    .on('error', () => {})
    .resume()
    .write(serialize.cancel(processID, secretKey));
}

/** Six clients, each with settings of its own, move money about. Every third transaction fails. */
async function poolTransactions(pool) {
  await script(
    pool,
    'CREATE TABLE accounts (id int PRIMARY KEY, balance int CHECK (balance >= 0)); INSERT INTO accounts VALUES (1, 1000), (2, 0)',
  );
  const zones = ['Asia/Tokyo', 'Europe/Oslo', 'America/Lima', 'UTC', 'Africa/Cairo', 'Asia/Kolkata'];
  const backends = new Set();
  const transfers = zones.map(async (zone, number) => {
    const client = await pool.connect({ application_name: `client's ${number}` });
    await client.query(`SET TimeZone = '${zone}'`);
    const seen = [];
    for (const amount of [1, 5000, 2, 3, 5000, 4]) {
      await client.query('BEGIN');
      const { rows } = await client.query(
        "SELECT pg_backend_pid(), current_setting('application_name'), '2024-01-01Z'::timestamptz::text",
      );
      backends.add(rows[0].pg_backend_pid);
      const outcome = await client
        .query('UPDATE accounts SET balance = balance - $1 WHERE id = 1', [amount])
        .then(() => client.query('UPDATE accounts SET balance = balance + $1 WHERE id = 2', [amount]))
        .then(
          ({ rowCount }) => rowCount,
          ({ code }) => code,
        );
      seen.push([rows[0].current_setting, rows[0].text, outcome, (await client.query('COMMIT')).command].join(' '));
    }
    await client.end();
    return seen.join('\n');
  });
  const seen = await Promise.all(transfers);

  const client = await pool.connect();
  const sleep = client.query('SELECT pg_sleep(200)').catch(({ code }) => code);
  await eventually(async () =>
    (await script(pool, "SELECT 'asleep' FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(200)'")).includes(
      'asleep',
    ),
  );
  sendCancel(client);
  seen.push(`cancelled with ${await sleep}`, `shared: ${backends.size <= 2}`);
  await client.end();
  return `${seen.join('\n')}\n${await script(pool, 'TABLE accounts ORDER BY id')}`;
}

const NEEDS = { 'scripts/setup/pgbouncer.sh': fs.existsSync(PGBOUNCER) };

describeCompared('PgBouncer, pooling sessions,', NEEDS, /same connection: true/, (server) =>
  using(startPgBouncer(server, 'session', 1), poolSessions),
);

describeCompared('PgBouncer, pooling transactions,', NEEDS, /23514 ROLLBACK.*57014\nshared: true/s, (server) =>
  using(startPgBouncer(server, 'transaction', 2), poolTransactions),
);
