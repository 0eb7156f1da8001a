import { derivedOid } from '../../schema/names.js';
import { collationOf, isIcu } from '../../types/collations.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Catalog } from '../catalog.js';
import { OIDS, type Row } from '../facts.js';

const FIXED_OIDS: ReadonlyMap<string, number> = new Map(
  Object.entries({ default: OIDS.defaultCollation, C: 950, POSIX: 951 }),
);

const oidNamed = (name: string): number => FIXED_OIDS.get(name) ?? derivedOid('collation', name);

/** Gives nothing where no collation was named. */
export function collationOid(type: SqlType): number | undefined {
  const name = collationOf(type)?.name;
  return name ? oidNamed(name) : undefined;
}

/** Of the many that can be named, only those in use are listed. */
export function collationRows({ schema }: Catalog): Row[] {
  const holders = [
    ...schema.relations.flatMap(({ columns }) => columns),
    ...schema.types,
    ...schema.types.flatMap(({ type }) => type.fields ?? []),
  ];
  const names = new Set([...FIXED_OIDS.keys(), ...holders.flatMap(({ type }) => collationOf(type)?.name || [])]);
  return [...names].map((collname) => ({
    oid: oidNamed(collname),
    collname,
    collnamespace: OIDS.catalog,
    collowner: OIDS.owner,
    collprovider: collname === 'default' ? 'd' : isIcu(collname) ? 'i' : 'c',
    collisdeterministic: true,
    collencoding: -1,
  }));
}
