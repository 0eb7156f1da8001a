/** The verifiers of the roles that SQL made. They are kept apart from the roles, where neither SQL nor a tenant reads them. */

import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { PgError } from '../../pg/error.js';
import type { LoginIds } from '../../schema/rights.js';
import { readJson, replaceFile } from '../cluster/stores.js';

export interface StoredLogin extends LoginIds {
  readonly verifier: string;
}

export interface Logins {
  find(name: string): Promise<StoredLogin | undefined>;
  /** Without `login`, it removes the name. */
  save(name: string, login: StoredLogin | undefined): Promise<void>;
}

/** Only one server uses the file, and it blocks while it writes, so that two changes cannot cross. */
export function loginsInFile(file: string): Logins {
  const read = (): Map<string, StoredLogin> => new Map(readJson<[string, StoredLogin][]>(file));
  return {
    find: async (name) => read().get(name),
    async save(name, login) {
      const all = read();
      if (login) all.set(name, login);
      else all.delete(name);
      replaceFile(file, JSON.stringify([...all]));
    },
  };
}

export function loginsInCatalog(client: CatalogClient): Logins {
  const ifPresent = (error: unknown): [] => {
    if (error instanceof PgError && error.condition === 'undefined_table') return [];
    throw error;
  };
  return {
    async find(name) {
      const [row] = await client.query('SELECT login FROM duckgres_logins WHERE name = $1', [name]).catch(ifPresent);
      return row && JSON.parse(String(row[0]));
    },
    async save(name, login) {
      if (!login)
        return void (await client.query('DELETE FROM duckgres_logins WHERE name = $1', [name]).catch(ifPresent));
      await client.query('CREATE TABLE IF NOT EXISTS duckgres_logins (name text PRIMARY KEY, login text NOT NULL)');
      await client.query('INSERT INTO duckgres_logins VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET login = $2', [
        name,
        JSON.stringify(login),
      ]);
    },
  };
}
