import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { type ExtensionSpec, neededExtensions } from '../../engine/extension-spec.js';
import type { ExtensionOptions, LakeOptions } from '../../engine/options.js';
import { inSetupProcess } from './run.js';

const shellWord = (word: string): string => (/^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** How this user starts the program, since `duckgres` is on the PATH only after a global install. */
function ownCommand(): string {
  if (process.env.npm_lifecycle_event === 'start') return 'npm start --';
  return `node ${shellWord(fileURLToPath(new URL('../main.js', import.meta.url)))}`;
}

/** Installs what is missing, or fails with all of its names and the way to get them. `configFile` is the one that was named. */
export async function install(
  options: ExtensionOptions,
  lake: LakeOptions | undefined,
  { from, configFile }: { readonly from?: string; readonly configFile?: string },
): Promise<readonly string[]> {
  const { installed, missing } = await inSetupProcess('installExtensions', options, lake, from);
  if (missing.length === 0) return installed;
  const fetch = `python3 -m pip install --no-deps --target wheels ${missing.map(({ wheel }) => wheel).join(' ')}`;
  const config = configFile === undefined ? '' : ` --config ${shellWord(configFile)}`;
  throw new Error(
    `these DuckDB extensions are not installed: ${missing.map(({ name }) => name).join(', ')}. ` +
      `Where pip works, run "${fetch}". Then, with that folder here, run "${ownCommand()} extensions install --from wheels${config}"`,
  );
}

/** A quick look that spares the usual start a process. DuckDB keeps a file at `<directory>/<version>/<platform>/`. */
export function seemInstalled(options: ExtensionOptions, lake: LakeOptions | undefined): boolean {
  const { dependencies } = JSON.parse(fs.readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  const [version] = dependencies['@duckdb/node-api'].split('-');
  const folder = path.join(options.directory ?? path.join(os.homedir(), '.duckdb', 'extensions'), `v${version}`);
  const files = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  const isThere = ({ name }: ExtensionSpec): boolean =>
    files.some((file) => path.basename(file) === `${name}.duckdb_extension`);
  return neededExtensions(options, lake).every(isThere);
}
