import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { CACHE, run } from '../support/process.mjs';

export const here = (name) => path.join(import.meta.dirname, name);
export const tool = (name) => path.join(CACHE, 'tools/bin', name);
export const TOOLS = { 'scripts/setup/tools.sh': fs.existsSync(tool('dbt')) };

/** What a program prints when it is pointed at a server. It must succeed. */
export async function printed(server, program, args, { env, ...options } = {}) {
  const { code, stdout, stderr } = await run(program, args, {
    ...options,
    env: { ...server.env(), TZ: 'UTC', ...env },
  });
  expect(code, stdout.slice(-2000) + stderr).toBe(0);
  return stdout;
}

export const script = (server, input) => printed(server, 'psql', ['-Xq', '-v', 'ON_ERROR_STOP=1'], { input });

/** Builds the dbt project twice, and gives its tables. */
export async function dbtBuild(server) {
  const scratch = path.join(server.folder, 'dbt');
  const env = { DO_NOT_TRACK: '1', DBT_TARGET_PATH: scratch, DBT_LOG_PATH: scratch, DBT_PROFILES_DIR: here('dbt') };
  for (const round of [1, 2]) {
    expect(
      await printed(server, tool('dbt'), ['build', '--no-version-check'], { cwd: here('dbt'), env }),
      `round ${round}`,
    ).toContain('PASS=7');
  }
  return script(server, 'TABLE shop.totals ORDER BY 1; TABLE shop.ledger ORDER BY 1; \\dt shop.*');
}
