/** The databases that a session can reach. */

import type { DatabaseRecord } from '../../schema/cluster.js';
import { derivedOid } from '../../schema/names.js';
import type { Catalog } from '../catalog.js';
import { OIDS } from '../facts.js';

/** The session's own always has the same one, which the statistics views give too. */
export const databaseOid = ({ authority }: Catalog, { id }: DatabaseRecord): number =>
  id === authority.database.id ? OIDS.database : derivedOid('database', id);

export const databaseWithOid = (catalog: Catalog, oid: number): DatabaseRecord | undefined =>
  catalog.authority.databases.find((one) => databaseOid(catalog, one) === oid);

/** A name that was never created stands for the default database. */
export function databaseNamed(catalog: Catalog, name: string): DatabaseRecord {
  const { authority } = catalog;
  return authority.databases.find((one) => authority.nameOf(one) === name) ?? authority.defaultDatabase;
}
