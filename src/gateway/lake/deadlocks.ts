import type { Wait } from './lock-table.js';

function leadsTo(waits: readonly Wait[], from: string, goal: string, seen = new Set<string>()): boolean {
  if (from === goal) return true;
  seen.add(from);
  return waits.some(
    ({ waiter, blocker }) => waiter === from && !seen.has(blocker) && leadsTo(waits, blocker, goal, seen),
  );
}

/**
 * What a waiting session must do to end a circle of waits. Every waiter asks this for itself, so of a deadlock only the
 * last to arrive gives up. A circle that a queue's order makes is ended by the session that stands in that queue.
 */
export function remedyFor(session: string, waits: readonly Wait[]): 'give up' | 'skip the queue' | undefined {
  const own = waits.filter(({ waiter }) => waiter === session);
  const arrival = own[0]?.arrival ?? 0n;
  const earlier = waits.filter((wait) => wait.isHeld && wait.arrival <= arrival);
  if (own.some(({ isHeld, blocker }) => isHeld && leadsTo(earlier, blocker, session))) return 'give up';
  return own.some(({ isHeld, blocker }) => !isHeld && leadsTo(waits, blocker, session)) ? 'skip the queue' : undefined;
}
