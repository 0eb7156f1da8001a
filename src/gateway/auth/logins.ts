/** The verifiers of the roles that SQL made. They are kept beside the lake's catalog, where no SQL can read them. */

import fs from 'node:fs';
import { catalogParameters, hasFileCatalog, lakeSecrets } from '../../engine/lake/attach.js';
import { CatalogClient } from '../../engine/lake/catalog-client.js';
import type { LakeOptions } from '../../engine/options.js';
import { secretRedactor } from '../../engine/redaction.js';
import { PgError } from '../../pg/error.js';
import type { LoginIds } from '../../schema/rights.js';

export interface StoredLogin extends LoginIds {
  readonly verifier: string;
}

export interface Logins {
  find(name: string): Promise<StoredLogin | undefined>;
  /** Without `login`, it removes the name. */
  save(name: string, login: StoredLogin | undefined): Promise<void>;
  close(): void;
}

/** Only one server uses the file, and it blocks while it writes, so that two changes cannot cross. */
function inFile(file: string): Logins {
  const read = (): Map<string, StoredLogin> =>
    new Map(fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : []);
  return {
    find: async (name) => read().get(name),
    async save(name, login) {
      const all = read();
      if (login) all.set(name, login);
      else all.delete(name);
      fs.writeFileSync(`${file}-new`, JSON.stringify([...all]), { mode: 0o600, flush: true });
      fs.renameSync(`${file}-new`, file);
    },
    close() {},
  };
}

function inCatalog(client: CatalogClient): Logins {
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
    close: () => client.close(),
  };
}

export function openLogins(lake: LakeOptions): Logins {
  if (hasFileCatalog(lake)) return inFile(`${lake.metadataStore.replace(/^sqlite:/, '')}-logins`);
  return inCatalog(new CatalogClient(catalogParameters(lake), secretRedactor(lakeSecrets(lake))));
}
