import pg, { type Client } from 'pg';
import { clientConfigs } from '../../engine/lake/client-config.js';
import { connectionParameters } from '../../engine/lake/conninfo.js';

const VARIABLES = {
  PGHOST: 'host',
  PGPORT: 'port',
  PGUSER: 'user',
  PGPASSWORD: 'password',
  PGDATABASE: 'dbname',
  PGSSLMODE: 'sslmode',
  PGSSLROOTCERT: 'sslrootcert',
  PGCONNECT_TIMEOUT: 'connect_timeout',
};

async function connect(role: string, parameters: ReadonlyMap<string, string>): Promise<Client> {
  let reason = '';
  for (const config of clientConfigs(parameters).flat()) {
    const client = new pg.Client({ ...config, application_name: 'duckgres import' });
    // A lost connection fails the next query.
    client.on('error', () => undefined);
    try {
      await client.connect();
      return client;
    } catch (error) {
      await client.end();
      reason = error instanceof Error ? error.message : String(error);
      if (error instanceof pg.DatabaseError && error.code === '28P01') break;
    }
  }
  throw new Error(`cannot connect to the ${role}: ${reason}`);
}

export async function connectBoth(url: string, env: NodeJS.ProcessEnv): Promise<{ source: Client; target: Client }> {
  if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url)) throw new Error('the source must be a postgres:// URL');
  const given = Object.entries(VARIABLES).flatMap(([variable, name]) =>
    env[variable] ? [[name, env[variable]] as const] : [],
  );
  // `pg` would fill the gaps in the source's URL from these, and send it the target's password.
  for (const variable of Object.keys(env))
    if (variable.startsWith('PG') && variable !== 'PGPASSFILE') delete env[variable];
  const target = await connect('target', new Map([['host', 'localhost'], ...given]));
  try {
    const { rows } = await target.query('SELECT version()');
    if (!String(rows[0].version).includes('duckgres'))
      throw new Error('the server that the PG* variables name is not a duckgres');
    return { source: await connect('source', connectionParameters(url)), target };
  } catch (error) {
    await target.end();
    throw error;
  }
}
