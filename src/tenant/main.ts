/** A tenant's entry point. Its output goes nowhere, so a failure to load, as of DuckDB's binary, is sent to the gateway. */

import type { FromTenant } from './messages.js';

await import('./process.js').catch((error: unknown) => {
  const reason = error instanceof Error ? error.message : String(error);
  const report: FromTenant = { kind: 'log', level: 'error', message: 'a tenant could not load', fields: { reason } };
  // The gateway listens only once it has given the tenant a user.
  process.once('message', () => process.send?.(report, undefined, undefined, () => process.exit(1)));
});
