/** The entry point of the thread that `inBackground` starts. */

import { parentPort } from 'node:worker_threads';
import { toPgError } from '../../pg/error.js';
import { loadParser } from '../parse/parser.js';
import { JOBS, type Jobs } from './jobs.js';

await loadParser();

parentPort?.on('message', ({ job, args }: { job: keyof Jobs; args: unknown[] }) => {
  try {
    parentPort?.postMessage({ result: Reflect.apply(JOBS[job], undefined, args) });
  } catch (error) {
    const { condition, message, fields } = toPgError(error);
    parentPort?.postMessage({ failure: { condition, message, fields } });
  }
});
