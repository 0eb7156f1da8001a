/** The entry point of the thread behind `BlockingCatalogClient`. */

import { workerData } from 'node:worker_threads';
import { toPgError } from '../../pg/error.js';
import { catalogClientOf } from './attach.js';
import type { Answer, Question, ThreadData } from './blocking-client.js';

const { lake, port, answered }: ThreadData = workerData;
const client = catalogClientOf(lake);

async function answer({ sql, parameters }: Question): Promise<Answer> {
  try {
    return { rows: (await client?.query(sql, parameters)) ?? [] };
  } catch (error) {
    const { condition, message } = toPgError(error);
    return { condition, message };
  }
}

port.on('message', async (question: Question) => {
  port.postMessage(await answer(question));
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
});
