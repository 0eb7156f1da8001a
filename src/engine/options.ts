import type { LateCommits } from './lake/commit-priority.js';

export interface S3Options {
  readonly provider?: 'config' | 'credential_chain';
  readonly endpoint?: string;
  readonly accessKey?: string;
  readonly secretKey?: string;
  readonly region?: string;
  readonly useSsl?: boolean;
  readonly urlStyle?: 'path' | 'vhost';
  readonly chain?: string;
  readonly profile?: string;
}

export interface LakeOptions {
  /** `postgres:…` or `sqlite:…`. */
  readonly metadataStore: string;
  /** An absolute folder or a URL. */
  readonly objectStore: string;
  /** Where the files of created databases go, if not beside these. */
  readonly databaseStore?: string;
  /** Of a lake that CREATE DATABASE made: the configured one. */
  readonly main?: LakeOptions;
  /** Of such a lake, in a PostgreSQL catalog. */
  readonly catalogSchema?: string;
  /** Such a lake has just been copied from its template. */
  readonly isCopy?: boolean;
  readonly migrate: boolean;
  /** Otherwise new keys, checks and foreign keys are only recorded. */
  readonly enforceConstraints: boolean;
  readonly s3: S3Options;
}

export interface ExtensionOptions {
  /** As configured: `name`, `name FROM community` or `name FROM 'repository'`. */
  readonly wanted: readonly string[];
  readonly directory?: string;
  readonly download: boolean;
}

/** One user's database. It is plain data, since it crosses from the gateway to a tenant. */
export interface DatabaseOptions {
  /** The database file; in memory when absent. */
  readonly file?: string;
  /** A folder of this tenant's own, which exists. */
  readonly tempDirectory: string;
  readonly memoryLimit: string;
  readonly threads: number;
  readonly readOnly: boolean;
  readonly allowedPaths: readonly string[];
  readonly initSql: readonly string[];
  readonly extensions: ExtensionOptions;
  readonly lake?: LakeOptions;
  /** Also makes sure that the lake's files can be reached. Only then is a created lake made, if it is not there. */
  readonly probeLake?: boolean;
}

/** What a database needs from the process around it. */
export interface DatabaseHost {
  warn(message: string): void;
  /** The instance can serve no more queries, and the process should end. */
  fail(message: string): void;
  readonly lateCommits: LateCommits;
  /** Is told the version of the roles and databases in a PostgreSQL catalog, and resolves once it has them. */
  seeCluster(version: number): Promise<void>;
  /**
   * Waits until no other user or server of the lake holds the name, and gives the function that releases it. A `timeout`
   * is in milliseconds, and 0 is none.
   */
  lockMutex(name: string, wait?: { readonly signal: AbortSignal; readonly timeout: number }): Promise<() => void>;
}
