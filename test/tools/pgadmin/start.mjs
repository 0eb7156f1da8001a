import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { accepts, CACHE, eventually, findProgram, freePort, scratchFolder } from '../../support/process.mjs';

export const PGADMIN = path.join(CACHE, 'pgadmin/bin/pgadmin4');
export const CHROMIUM = findProgram('chromium');
export const WAIT_MS = 120_000;

/** For one user, with everything off that would look beyond its folder or call out. */
const configOf = (folder, port) => `
SERVER_MODE = False
DATA_DIR = ${JSON.stringify(folder)}
DEFAULT_SERVER = '127.0.0.1'
DEFAULT_SERVER_PORT = ${port}
UPGRADE_CHECK_ENABLED = False
SHOW_GRAVATAR_IMAGE = False
LLM_ENABLED = False
AUTO_DISCOVER_SERVERS = False
USE_OS_SECRET_STORAGE = False
MASTER_PASSWORD_REQUIRED = False
CHECK_SUPPORTED_BROWSER = False
COMPRESS_MIMETYPES = []
`;

const LOOPBACK_ONLY = [
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  '--no-proxy-server',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

/** Starts pgAdmin and a browser. `open` gives a new page that shows it. */
export async function startPgAdmin() {
  const [folder, port] = [scratchFolder(), await freePort()];
  const config = path.join(folder, 'config.py');
  fs.writeFileSync(config, configOf(folder, port));
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    CONFIG_DISTRO_FILE_PATH: config,
    PYTHON_KEYRING_BACKEND: 'keyring.backends.fail.Keyring',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const child = spawn(PGADMIN, [], { cwd: folder, env });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  let browser;
  const stop = async () => {
    await browser?.close();
    child.kill('SIGKILL');
    await exited;
    fs.rmSync(folder, { recursive: true, force: true });
  };
  try {
    const { chromium } = createRequire(path.join(CACHE, 'node-tools/package.json'))('playwright-core');
    browser = await chromium.launch({ executablePath: CHROMIUM, args: [...LOOPBACK_ONLY, '--disable-gpu'] });
    await eventually(() => {
      if (child.exitCode !== null) throw new Error(`pgAdmin exited with ${child.exitCode}:\n${output}`);
      return accepts(port);
    }, WAIT_MS * 2);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    output: () => output,
    stop,
    async open() {
      const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, reducedMotion: 'reduce' });
      page.setDefaultTimeout(WAIT_MS);
      await page.goto(`http://127.0.0.1:${port}/browser/`);
      return page;
    },
  };
}
