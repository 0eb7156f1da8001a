import type { Accounts } from '../schema/rights.js';

/** A client that the gateway has let in. It is plain data, since it crosses from the gateway to a tenant. */
export interface Login {
  readonly user: string;
  readonly database: string;
  /** Absent where that name reaches the default database. */
  readonly databaseId?: string;
  /** On this server. */
  readonly otherSessions: { readonly ofUser: number; readonly inDatabase: number };
  /** The rest of the start-up packet, `options` included. */
  readonly parameters: Readonly<Record<string, string>>;
  /** From the present configuration, which may have been reloaded since the tenant started. */
  readonly readOnly: boolean;
  readonly accounts: Accounts;
  readonly backendPid: number;
  readonly secretKey: number;
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly serverAddress: string;
  readonly serverPort: number;
  readonly isEncrypted: boolean;
}
