/** What the catalog shows of locks. */

import type { LockRequest, LockStatus } from '../../store/locks/service.js';

type Target = Readonly<Record<string, string | number>>;

/** A key shows as two unsigned halves, and then how many parts it was given in. */
function advisoryTarget(id: string): Target {
  const [first = 0n, second] = id.split(',').map(BigInt);
  const [high, low] = second === undefined ? [first >> 32n, first & 0xffffffffn] : [first, second];
  return {
    locktype: 'advisory',
    classid: Number(high) >>> 0,
    objid: Number(low) >>> 0,
    objsubid: second === undefined ? 1 : 2,
  };
}

/** As in PostgreSQL, a lock on rows shows only while somebody waits for it. So do the server's own locks. */
function targetOf({ kind, id }: LockRequest, granted: boolean): Target | undefined {
  if (kind === 'advisory') return advisoryTarget(id);
  if (kind === 'relation') return { locktype: 'relation', relation: Number(id) };
  if (granted) return undefined;
  return kind === 'rows' || kind === 'writers' ? { locktype: 'tuple', relation: Number(id) } : { locktype: 'object' };
}

export function lockRows(locks: readonly LockStatus[]): Readonly<Record<string, string | number | boolean>>[] {
  const rows = locks.flatMap(({ backendPid: pid, request, blockedBy }) => {
    const granted = blockedBy === undefined;
    const target = targetOf(request, granted);
    return target ? { ...target, pid, mode: `${request.mode}Lock`, granted, fastpath: false } : [];
  });
  return [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
}

/** The columns of `pg_stat_activity` for each session that waits, by its process id. */
export function waitEvents(locks: readonly LockStatus[]): Map<number, Target> {
  return new Map(
    locks
      .filter(({ blockedBy }) => blockedBy)
      .map(({ backendPid, request }) => [
        backendPid,
        { wait_event_type: 'Lock', wait_event: targetOf(request, false)?.locktype ?? '' },
      ]),
  );
}
