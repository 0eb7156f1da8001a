import { Worker } from 'node:worker_threads';

const INTERVAL_MS = 1000;

/** It looks twice, so that the main thread has the first chance to leave in good order. */
const WATCH = `
  const { workerData: gateway } = require('node:worker_threads');
  let wasOrphan = false;
  setInterval(() => {
    if (wasOrphan) process.kill(process.pid, 'SIGKILL');
    wasOrphan = process.ppid !== gateway;
  }, ${INTERVAL_MS});`;

/** Ends this process when the gateway is gone, even if the main thread is too busy to notice. */
export function watchGateway(): void {
  new Worker(WATCH, { eval: true, execArgv: [], workerData: process.ppid }).unref();
}
