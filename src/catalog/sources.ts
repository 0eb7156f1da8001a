import type { LockStatus } from '../store/locks/service.js';
import type { Routine } from '../translate/library.js';
import type { SessionView } from '../translate/plan.js';
import type { SqlType } from '../types/sql-type.js';

export interface SettingRow {
  readonly name: string;
  readonly setting: string;
  readonly unit?: string;
  readonly vartype: string;
  readonly context: string;
  readonly description?: string;
  readonly bootValue?: string;
  readonly resetValue?: string;
}

/** Times are microseconds since 1970. */
export interface Activity {
  readonly pid: number;
  readonly database: string;
  readonly user: string;
  readonly applicationName: string;
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly serverAddress: string;
  readonly serverPort: number;
  readonly isEncrypted: boolean;
  readonly backendStart: bigint;
  readonly transactionStart?: bigint;
  readonly queryStart?: bigint;
  readonly state: string;
  readonly query: string;
}

/** What the catalog needs from the folders above it, such as the sessions and their locks. */
export interface CatalogSources {
  routines(): readonly Routine[];
  settings(session: SessionView): readonly SettingRow[];
  activity(): readonly Activity[];
  statements(
    session: SessionView,
  ): readonly { name: string; text: string; parameterTypes: readonly SqlType[]; fromSql: boolean; time?: bigint }[];
  cursors(
    session: SessionView,
  ): readonly { name: string; text: string; holdable: boolean; binary: boolean; scrollable: boolean }[];
  locks(): readonly LockStatus[];
}
