import pg from 'pg';
import { run } from './process.mjs';

/** The ways into a running server, ours or PostgreSQL. */
export function endpoint(port, defaults = { user: 'postgres', password: 'postgres' }) {
  const login = (overrides) => ({ host: '127.0.0.1', port, database: 'postgres', ...defaults, ...overrides });
  const env = (overrides) => {
    const { host, user, password, database } = login(overrides);
    return {
      PGHOST: host,
      PGPORT: String(port),
      PGUSER: user,
      PGPASSWORD: password,
      PGDATABASE: database,
      PGSSLMODE: 'require',
    };
  };
  return {
    port,
    env,
    url(overrides) {
      const { host, user, password, database } = login(overrides);
      return `postgres://${encodeURIComponent(user)}:${encodeURIComponent(password)}@${host}:${port}/${database}`;
    },
    /** A connected node-postgres client. */
    async connect(overrides) {
      const client = new pg.Client({ ssl: { rejectUnauthorized: false }, ...login(overrides) });
      // Stopping the server ends the clients that a test left open.
      client.on('error', () => {});
      await client.connect();
      return client;
    },
    psql: (args, { input, ...overrides } = {}) => run('psql', ['-X', ...args], { input, env: env(overrides) }),
  };
}
