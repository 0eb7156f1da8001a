import { PgError } from '../../pg/error.js';
import type { DatabaseRecord } from '../../schema/cluster.js';
import type { Account, GatewayOptions } from '../options.js';
import type { Lease } from '../tenants/supervisor.js';

/** As in PostgreSQL, a drop waits this long for sessions that are on their way out. */
export const LEAVING_MS = 5000;

export const inUse = (name: string): PgError =>
  new PgError('object_in_use', `database "${name}" is being accessed by other users`);

export const droppedMeanwhile = (): PgError =>
  new PgError('invalid_catalog_name', 'the database has just been dropped or renamed');

/** The databases of CREATE DATABASE: private ones, or lakes. */
export interface Databases {
  /** At the start, and after each reload. */
  configure(options: GatewayOptions): Promise<void>;
  /** A name that was never created reaches the default database. */
  lease(account: Account, name: string): Promise<Lease>;
  /** `template` is the id of the database to copy. */
  create(database: DatabaseRecord, template: string | undefined): Promise<void>;
  rename(id: string, name: string): Promise<void>;
  drop(id: string, force: boolean): Promise<void>;
  /** The names of the shared databases, other than the one with the id `except`, in which the role has something. */
  dependents(role: string, except: string): Promise<string[]>;
}
