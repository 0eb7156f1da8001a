/** The entry point of the short-lived process that `inSetupProcess` starts. */

import { installExtensions } from '../../engine/install.js';
import { planServedFiles } from '../../engine/served/plan.js';
import { toPgError } from '../../pg/error.js';

const TASKS = { installExtensions, planServedFiles };

export type Tasks = typeof TASKS;

process.once('message', async ({ task, args }: { task: keyof Tasks; args: unknown[] }) => {
  const reply = await Reflect.apply(TASKS[task], undefined, args).then(
    (result: unknown) => ({ result }),
    (error: unknown) => ({ failure: toPgError(error).message }),
  );
  process.send?.(reply, undefined, undefined, () => process.exit());
});
