/** DuckLake's tables, which all users and servers share. */

import { randomInt } from 'node:crypto';
import { LAKE_CATALOG } from '../../engine/api.js';
import { OID_RANGES } from '../../schema/names.js';
import { appendRecords } from '../../schema/records.js';
import type { Store } from '../store.js';
import { LakeSchemaWatcher } from './schema-watcher.js';

export const LAKE_STORE: Store = {
  marksTables: false,
  hasNativeConstraints: false,
  // The listing reads the statistics of each table, which takes milliseconds apiece.
  listsTablesCheaply: false,
  hiddenTablesSql: '',
  // Drawn at random, so that servers need not agree.
  newOid: () => 2 * randomInt(OID_RANGES.drawn / 2, OID_RANGES.derived / 2),
  // A DELETE would conflict with every other write to the records, so they are only ever added.
  writeRecords: (connection, edits) => appendRecords(connection, LAKE_CATALOG, edits),
  watchSchema: (database) => new LakeSchemaWatcher(database),
};
