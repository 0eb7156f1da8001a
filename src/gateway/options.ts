import type { DatabaseOptions } from '../engine/options.js';
import type { LoginIds } from '../schema/rights.js';

export type AuthMethod = 'scram-sha-256' | 'md5' | 'password';

export interface Account {
  readonly name: string;
  /** As typed, or a SCRAM verifier. */
  readonly password: string;
  /** The built-in account, whose password everyone knows. */
  readonly loopbackOnly: boolean;
  readonly superuser: boolean;
  /** Set for a role that SQL made. */
  readonly login?: LoginIds;
  readonly database: Omit<DatabaseOptions, 'tempDirectory'>;
}

/** A limit of 0 is no limit. */
export interface Limits {
  readonly maxFailures: number;
  readonly failureWindowMs: number;
  readonly banMs: number;
  readonly maxConnectionsPerAddress: number;
  readonly maxConnections: number;
  readonly loginMs: number;
  /** The default `idle_session_timeout`. */
  readonly idleSessionMs: number;
  /** `remote` lets loopback clients do without. */
  readonly tlsRequired: 'always' | 'remote' | 'never';
}

export interface UpkeepOptions {
  /** 0 is never. */
  readonly intervalMs: number;
  /** Absent for ever. */
  readonly keepHistoryMs?: number;
}

export interface GatewayOptions {
  readonly host: string;
  readonly port: number;
  readonly metricsPort: number;
  /** Set when files are kept there that no second server may use. */
  readonly dataFolder?: string;
  /** Where roles are kept, unless there is a lake. */
  readonly rolesFolder?: string;
  readonly certificateFile: string;
  readonly keyFile: string;
  readonly authMethod: AuthMethod;
  readonly accounts: ReadonlyMap<string, Account>;
  /** For a role that SQL made. */
  databaseOfRole(roleId: string): Account['database'];
  /** Without the user's own keys, and whether or not there is such a user now. */
  databaseOfUser(name: string): Account['database'];
  readonly limits: Limits;
  readonly upkeep: UpkeepOptions;
  readonly shutdownMs: number;
  readonly slowQueryMs: number;
}
