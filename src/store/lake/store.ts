/** DuckLake's tables, which all users and servers share. */

import { randomInt } from 'node:crypto';
import { LAKE_CATALOG } from '../../engine/api.js';
import { unsupported } from '../../pg/error.js';
import { catalogOf, OID_RANGES } from '../../schema/names.js';
import { appendRecords } from '../../schema/records.js';
import { arrayOf, T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Limitation, Store } from '../store.js';
import { compactTable } from './compaction.js';
import { GatewayLocks } from './gateway-locks.js';
import { LAKE_ROWS } from './rows.js';
import { LakeSchemaWatcher } from './schema-watcher.js';
import { LAKE_SHARING, lakeOwnRows } from './sharing.js';
import { LAKE_SIZES } from './sizes.js';
import { LAKE_SYNTAX, LAKE_TABLES } from './tables.js';
import { adoptTable, LAKE_VALUES } from './values.js';

const ENFORCEMENT_IS_OFF: Limitation = {
  reason: 'ducklake.enforce_constraints is off',
  hint: 'ALTER TABLE … VALIDATE CONSTRAINT starts enforcing it.',
};

/** To other users, its OID would mean another type or none. */
function isPrivateType(type: SqlType): boolean {
  const { schema, oid } = type.element ?? type;
  return schema !== undefined && oid >= OID_RANGES.counted && oid < OID_RANGES.drawn;
}

function storedType(type: SqlType): SqlType {
  if (!(type.element ?? type).labels || !isPrivateType(type)) return type;
  return type.element ? arrayOf(T.text) : T.text;
}

export const LAKE_STORE: Store = {
  ...LAKE_ROWS,
  ...LAKE_SIZES,
  ...LAKE_TABLES,
  ...LAKE_VALUES,
  adoptTable,
  whyUnenforced: ({ lakeEnforcesConstraints }) => (lakeEnforcesConstraints ? undefined : ENFORCEMENT_IS_OFF),
  marksTables: LAKE_SYNTAX.marksTables,
  hasNativeConstraints: false,
  // The listing reads the statistics of each table, which takes milliseconds apiece.
  listsTablesCheaply: false,
  hiddenTablesSql: '',
  // Drawn at random, so that servers need not agree.
  newOid: () => 2 * randomInt(OID_RANGES.drawn / 2, OID_RANGES.derived / 2),
  // A DELETE would conflict with every other write to the records, so they are only ever added.
  writeRecords: (connection, edits) => appendRecords(connection, LAKE_CATALOG, edits),
  storedType,
  checkColumnType(type) {
    if (isPrivateType(type))
      throw unsupported("a column in the lake of a user's private type", 'Create the type in the lake.');
  },
  checkViewSources(used) {
    if (used.some((object) => catalogOf(object) !== LAKE_CATALOG))
      throw unsupported("a view in the lake over a user's private objects", 'Create it in private.');
  },
  watchSchema: (database) => new LakeSchemaWatcher(database),
  vacuum: compactTable,
  openLocks: (gateway) => new GatewayLocks(gateway),
  sharing: LAKE_SHARING,
  ownRows: lakeOwnRows,
};
