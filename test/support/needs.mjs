import { describe, test } from 'vitest';

/**
 * `describe` for tests that need outside programs. `needs` maps what is needed to whether it is there.
 * Where something is missing they skip with the reason, or fail when CI=true.
 */
export function describeNeeding(needs, title, body) {
  const missing = Object.keys(needs).filter((name) => !needs[name]);
  if (missing.length === 0) return describe(title, body);
  const reason = `${title}: needs ${missing.join(', ')} (see docs/testing.md)`;
  return test(title, ({ skip }) => {
    if (process.env.CI === 'true') throw new Error(reason);
    console.warn(`skipped ${reason}`);
    skip(reason);
  });
}
