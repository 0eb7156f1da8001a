/** DuckDB's own tables, which only this process writes. */

import { unsupported } from '../../pg/error.js';
import type { Store } from '../store.js';
import { CREATE_COUNTERS_SQL } from './counters.js';
import { privateOwnRows } from './own-rows.js';
import { replaceRecords } from './records.js';
import { PRIVATE_ROWS } from './rows.js';
import { ATTACHED_SIZES, PRIVATE_SIZES } from './sizes.js';
import { PRIVATE_SYNTAX, PRIVATE_TABLES } from './tables.js';

export const PRIVATE_STORE: Store = {
  ...PRIVATE_ROWS,
  ...PRIVATE_SIZES,
  ...PRIVATE_TABLES,
  whyUnenforced: (_, isIndexable) => (isIndexable ? undefined : { reason: 'DuckDB cannot index its keys' }),
  marksTables: PRIVATE_SYNTAX.marksTables,
  hasNativeConstraints: true,
  listsTablesCheaply: true,
  hiddenTablesSql: CREATE_COUNTERS_SQL,
  newOid: (countUp) => countUp(),
  writeRecords: replaceRecords,
  storedType: (type) => type,
  writesParquet: false,
  newColumn: (column) => column,
  holdsAsIs: () => true,
  storedRows: (_, rows) => rows,
  checkColumnType() {},
  checkViewSources() {},
  watchSchema: () => undefined,
  ownRows: privateOwnRows,
};

/** Only one session sees these tables, and it holds their records in memory. */
export const TEMPORARY_STORE: Store = {
  ...PRIVATE_STORE,
  writeRecords: async () => {},
};

/** A database that `init_sql` attached. Its rows can be written, but we keep no records in it. */
export const attachedStore = (catalog: string): Store => ({
  ...PRIVATE_STORE,
  ...ATTACHED_SIZES,
  ownRows: () => undefined,
  writeRecords: () => Promise.reject(unsupported(`changing the schema of the attached database "${catalog}"`)),
});
