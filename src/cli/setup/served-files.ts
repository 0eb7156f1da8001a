/** `duckgres FILE…`: read-only views of files, in each user's in-memory database. */

import fs from 'node:fs';
import type { Flags } from '../../config/load.js';
import { extensionsOf } from '../../config/resolve.js';
import type { CheckedConfig } from '../../config/schema.js';
import { dataFilesUnder } from '../../engine/served/folders.js';
import { formatOf } from '../../engine/served/formats.js';
import type { ServedFiles } from '../../engine/served/plan.js';
import type { Account, GatewayOptions } from '../../gateway/options.js';
import { install, seemInstalled } from './extensions.js';
import { inSetupProcess } from './run.js';

export interface Served extends ServedFiles {
  readonly extensions: readonly string[];
}

function realPathOf(name: string): string {
  if (fs.existsSync(name)) return fs.realpathSync(name);
  throw new Error(`"${name}" is not a file, a folder or a command; see duckgres --help`);
}

export async function prepareServedFiles(
  names: readonly string[],
  config: CheckedConfig,
  flags: Flags,
): Promise<Served> {
  const clash = ['lake', 'file-persistence'].find((flag) => flags[flag] !== undefined);
  if (clash)
    throw new Error(`files are served from memory, so --${clash} cannot go with them; use --allow-path and read_csv()`);
  const entries = [...new Set(names.map(realPathOf))];
  const wanted = entries.flatMap(dataFilesUnder).some((file) => formatOf(file) === 'sqlite') ? ['sqlite_scanner'] : [];
  const options = { ...extensionsOf(config), wanted };
  if (!seemInstalled(options, undefined)) await install(options, undefined, { configFile: flags.config?.toString() });
  return { ...(await inSetupProcess('planServedFiles', entries, options)), extensions: wanted };
}

/** The configured users may log in, but their own files and the lake are not opened. */
export function servingFiles(options: GatewayOptions, { statements, extensions }: Served): GatewayOptions {
  const serving = ({ database, ...account }: Account): Account => ({
    ...account,
    database: {
      ...database,
      file: undefined,
      lake: undefined,
      readOnly: true,
      initSql: [...statements, ...database.initSql],
      extensions: {
        ...database.extensions,
        wanted: [...database.extensions.wanted.filter((name) => name !== 'ducklake'), ...extensions],
      },
    },
  });
  const accounts = new Map([...options.accounts].map(([name, account]) => [name, serving(account)]));
  return { ...options, dataFolder: undefined, rolesFolder: undefined, accounts };
}
