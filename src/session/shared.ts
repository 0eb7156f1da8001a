import type { Database } from '../engine/api.js';
import type { Translator } from '../planner/translator.js';
import type { SchemaCache } from '../schema/cache.js';
import type { ClusterLink } from '../schema/cluster-link.js';
import type { GatewayLink } from '../store/lake/gateway-link.js';
import type { LockServices } from '../store/locks/services.js';
import type { Listeners } from './listener.js';
import type { StatementStatistics } from './statement-statistics.js';
import type { CommitLog } from './transaction/commit-log.js';

/** What all of one user's sessions have in common. */
export interface Shared {
  readonly database: Database;
  readonly gateway: GatewayLink | undefined;
  readonly cluster: ClusterLink;
  readonly translator: Translator;
  readonly schemas: SchemaCache;
  readonly commits: CommitLog;
  readonly locks: LockServices;
  readonly advisoryClaims: { count: number };
  readonly listeners: Listeners;
  readonly statistics: StatementStatistics;
}
