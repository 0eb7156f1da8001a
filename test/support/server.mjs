import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { endpoint } from './endpoint.mjs';
import { CACHE, eventually, freePort, ROOT, scratchFolder } from './process.mjs';

export const EXECUTABLE = path.join(ROOT, 'dist/cli/main.js');
export const EXTENSION_DIRECTORY = path.join(CACHE, 'extensions');

/** Keeps a server off the network, whatever the machine's own environment holds. */
export const OFFLINE_ENV = {
  PATH: process.env.PATH,
  AWS_EC2_METADATA_DISABLED: 'true',
  DUCKGRES_EXTENSION_DOWNLOAD: 'false',
};

/**
 * Starts the built server on loopback. `config` holds YAML keys.
 * Pass the same `folder` to start again on the same data; without one, `stop` removes the data.
 */
export async function startDuckgres(config = {}, { folder, args = [], env = {} } = {}) {
  const cwd = folder ?? scratchFolder();
  const port = config.port ?? (await freePort());
  const defaults = {
    host: '127.0.0.1',
    port,
    metrics_port: 0,
    extensions: [],
    extension_directory: EXTENSION_DIRECTORY,
    shutdown_timeout: '5s',
  };
  fs.writeFileSync(path.join(cwd, 'duckgres.yaml'), stringify({ ...defaults, ...config }));
  const child = spawn(process.execPath, [EXECUTABLE, ...args], { cwd, env: { ...OFFLINE_ENV, HOME: cwd, ...env } });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(`duckgres exited with ${child.exitCode}:\n${output}`);
    return /listening on/i.test(output);
  });
  return {
    ...endpoint(port),
    folder: cwd,
    process: child,
    exited,
    output: () => output,
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await exited;
      if (!folder) fs.rmSync(cwd, { recursive: true, force: true });
    },
  };
}
