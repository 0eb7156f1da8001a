/** Where the cluster is kept: one JSON record, in a file or in the lake's PostgreSQL. docs/storage.md has the format. */

import fs from 'node:fs';
import path from 'node:path';
import type { CatalogClient } from '../../engine/lake/catalog-client.js';
import { type Cluster, EMPTY_CLUSTER } from '../../schema/cluster.js';

export interface StoredCluster extends Cluster {
  /** Counts the changes. */
  readonly version: number;
  /** The keys of what was taken over from the records of databases. */
  readonly adopted: readonly string[];
  /** The ids of lakes that are being made or removed. One that no server is working on is to be removed. */
  readonly unfinished: readonly string[];
  /** The configured users and dropped roles since there have been created lakes. They may have left something in one. */
  readonly users: readonly string[];
}

export const NOTHING_STORED: StoredCluster = { ...EMPTY_CLUSTER, version: 0, adopted: [], unfinished: [], users: [] };

export interface ClusterStore {
  /** Gives `known` itself if that is still the latest. */
  read(known: StoredCluster): Promise<StoredCluster>;
  /** Gives false, and writes nothing, unless `next` is the version after the stored one. */
  write(next: StoredCluster): Promise<boolean>;
}

/** The parser's own message would quote the file, which may hold verifiers. */
export function readJson<Content>(file: string): Content | undefined {
  try {
    return fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : undefined;
  } catch (error) {
    throw error instanceof SyntaxError
      ? new Error(`the server's file ${path.basename(file)} is not valid JSON`)
      : error;
  }
}

/** A crash leaves the old text or the new one. */
export function replaceFile(file: string, text: string): void {
  fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  fs.writeFileSync(`${file}-new`, text, { mode: 0o600, flush: true });
  fs.renameSync(`${file}-new`, file);
  const folder = fs.openSync(path.dirname(file), 'r');
  try {
    fs.fsyncSync(folder);
  } finally {
    fs.closeSync(folder);
  }
}

export function inFile(file: string): ClusterStore {
  const load = (): StoredCluster => ({ ...NOTHING_STORED, ...readJson<Partial<StoredCluster>>(file) });
  return {
    async read(known) {
      const stored = load();
      return stored.version === known.version ? known : stored;
    },
    async write(next) {
      if (load().version !== next.version - 1) return false;
      replaceFile(file, JSON.stringify(next));
      return true;
    },
  };
}

/**
 * For a server whose data is in memory. Its databases end with it, and so do its roles until one has a password: a script
 * that makes roles at each start finds none there. Without `durable`, nothing is kept.
 */
export function inMemory(durable?: ClusterStore): ClusterStore {
  let [own, stored] = [NOTHING_STORED, NOTHING_STORED];
  return {
    async read() {
      const latest = (await durable?.read(stored)) ?? stored;
      if (latest !== stored) own = { ...latest, databases: own.databases, version: own.version + 1 };
      stored = latest;
      return own;
    },
    async write(next) {
      if (durable && (stored.version > 0 || next.roles.some(({ passwordId }) => passwordId !== undefined))) {
        const kept = { ...next, databases: stored.databases, version: stored.version + 1 };
        if (!(await durable.write(kept))) return false;
        stored = kept;
      }
      own = next;
      return true;
    },
  };
}

/** Two servers that start at once would clash without the lock. */
const CREATE = `
  SELECT pg_advisory_xact_lock(1685414763, 2);
  DO $$ BEGIN IF to_regclass('duckgres_cluster') IS NULL THEN
    CREATE TABLE duckgres_cluster (version bigint PRIMARY KEY, record text NOT NULL);
    INSERT INTO duckgres_cluster VALUES (0, '{}');
  END IF; END $$`;
const READ = 'SELECT record FROM duckgres_cluster WHERE version <> $1';
const WRITE = 'UPDATE duckgres_cluster SET version = $1, record = $2 WHERE version = $3 RETURNING version';

export async function inCatalog(client: CatalogClient): Promise<ClusterStore> {
  await client.query(CREATE);
  return {
    async read(known) {
      const [row] = await client.query(READ, [known.version]);
      return row ? { ...NOTHING_STORED, ...JSON.parse(String(row[0])) } : known;
    },
    write: async (next) =>
      (await client.query(WRITE, [next.version, JSON.stringify(next), next.version - 1])).length > 0,
  };
}
