/** The locks by which the servers of a lake keep a created database from being dropped or copied under each other. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { SharedState } from '../lake/shared-state.js';

const NEVER = new AbortController().signal;
const RETAKE_MS = 1000;

/** Each session shares `sessions`, which a drop takes first. Each process that has the lake open shares `files`, which removing it takes. */
export type Guarded = 'sessions' | 'files';

/** Gives what releases it. A `timeout` of 0 is none. A lock that lapses with the catalog's connection is taken again. */
export async function lockDatabase(
  state: SharedState,
  what: Guarded,
  id: string,
  mode: 'Share' | 'Exclusive',
  timeout = 0,
): Promise<() => void> {
  let isWanted = true;
  const take = (): Promise<void> =>
    locks.acquire({ kind: 'advisory', id: `${what} of ${id}`, mode }, { signal: NEVER, timeout });
  const retake = async (): Promise<void> => {
    await sleep(RETAKE_MS, undefined, { ref: false });
    if (isWanted) await take().catch(retake);
  };
  const locks = state.openLocks(0, () => void retake());
  const release = (): void => {
    isWanted = false;
    locks.close();
  };
  try {
    await take();
  } catch (error) {
    release();
    throw error;
  }
  return release;
}
