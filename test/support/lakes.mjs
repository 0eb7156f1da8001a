import fs from 'node:fs';
import path from 'node:path';
import { INITDB, startPostgres } from './postgres.mjs';
import { scratchFolder } from './process.mjs';
import { startDuckgres } from './server.mjs';
import { EXTENSIONS } from './services.mjs';

/** What each kind of catalog needs. */
export const CATALOGS = { SQLite: EXTENSIONS, PostgreSQL: { ...EXTENSIONS, 'PostgreSQL 15': INITDB } };

/** A new lake, with its files in a folder. `start` adds a server that has the users `postgres` and `bo`. */
export async function newLake(catalog, postgresSettings = {}) {
  const folder = scratchFolder();
  const postgres = catalog === 'PostgreSQL' ? await startPostgres(postgresSettings) : undefined;
  const files = path.join(folder, 'files');
  const place = { metadata_store: postgres?.lakeStore ?? `sqlite:${folder}/lake.sqlite`, object_store: files };
  const servers = [];
  return {
    postgres,
    folder,
    files,
    metadataStore: place.metadata_store,
    async start({ ducklake, ...config } = {}) {
      const users = { postgres: 'postgres', bo: 'postgres' };
      const server = await startDuckgres({ users, ducklake: { ...place, ...ducklake }, ...config });
      servers.push(server);
      return server;
    },
    async stop() {
      await Promise.all(servers.map((server) => server.stop()));
      await postgres?.stop();
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
