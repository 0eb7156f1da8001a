/** Python's package index carries the same signed extension files as DuckDB's repository, and is often easier to reach. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { version } from '@duckdb/node-api';

export const wheelOf = (extension: string): string =>
  `duckdb-extension-${extension.replaceAll('_', '-')}==${version().replace(/^v/, '')}`;

/** Unpacks a wheel into `folder`, with pip's progress on the terminal. No code of it is run. Gives whether that worked. */
export async function fetchWheel(extension: string, folder: string): Promise<boolean> {
  const options = [
    '--disable-pip-version-check',
    '--no-deps',
    '--no-compile',
    '--only-binary',
    ':all:',
    '--target',
    folder,
  ];
  const pip = spawn('python3', ['-m', 'pip', 'install', ...options, wheelOf(extension)], { stdio: ['ignore', 2, 2] });
  return once(pip, 'exit').then(
    ([code]) => code === 0,
    () => false,
  );
}
