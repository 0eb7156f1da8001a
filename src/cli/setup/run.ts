import { fork } from 'node:child_process';
import type { Tasks } from './process.js';

/** Does a task that needs DuckDB, which is kept out of the process that holds the TLS key. */
export function inSetupProcess<Task extends keyof Tasks>(
  task: Task,
  ...args: Parameters<Tasks[Task]>
): Promise<Awaited<ReturnType<Tasks[Task]>>> {
  const child = fork(new URL('process.js', import.meta.url), { execArgv: [], serialization: 'advanced' });
  child.send({ task, args });
  return new Promise((resolve, reject) => {
    child.once('message', (reply: { result: Awaited<ReturnType<Tasks[Task]>>; failure?: string }) =>
      reply.failure === undefined ? resolve(reply.result) : reject(new Error(reply.failure)),
    );
    child
      .once('error', reject)
      .once('close', (code, signal) => reject(new Error(`DuckDB ended with ${code ?? signal}`)));
  });
}
