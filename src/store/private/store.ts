/** DuckDB's own tables, which only this process writes. */

import { unsupported } from '../../pg/error.js';
import type { Store } from '../store.js';
import { CREATE_COUNTERS_SQL } from './counters.js';
import { replaceRecords } from './records.js';

export const PRIVATE_STORE: Store = {
  marksTables: true,
  hasNativeConstraints: true,
  listsTablesCheaply: true,
  hiddenTablesSql: CREATE_COUNTERS_SQL,
  newOid: (countUp) => countUp(),
  writeRecords: replaceRecords,
  watchSchema: () => undefined,
};

/** Only one session sees these tables, and it holds their records in memory. */
export const TEMPORARY_STORE: Store = {
  ...PRIVATE_STORE,
  writeRecords: async () => {},
};

/** A database that `init_sql` attached. Its rows can be written, but we keep no records in it. */
export const attachedStore = (catalog: string): Store => ({
  ...PRIVATE_STORE,
  writeRecords: () => Promise.reject(unsupported(`changing the schema of the attached database "${catalog}"`)),
});
