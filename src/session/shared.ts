import type { Database } from '../engine/api.js';
import type { Translator } from '../planner/translator.js';
import type { SchemaCache } from '../schema/cache.js';
import type { AdvisoryLocks } from './advisory-locks.js';
import type { Listener } from './listener.js';
import type { CommitLog } from './transaction/commit-log.js';
import type { WriteQueue } from './transaction/write-queue.js';

/** What all of one user's sessions have in common. */
export interface Shared {
  readonly database: Database;
  readonly translator: Translator;
  readonly schemas: SchemaCache;
  readonly commits: CommitLog;
  readonly writeQueue: WriteQueue;
  readonly locks: AdvisoryLocks;
  /** Of the sessions that listen on any channel. */
  readonly listeners: Set<Listener>;
}
