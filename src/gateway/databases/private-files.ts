/** With file persistence, each database that a user creates is a folder beside the user's own file. */

import fs from 'node:fs';
import path from 'node:path';

/** Safe in a path, also where the file system ignores case. */
const folderNameOf = (name: string): string =>
  Buffer.from(name)
    .toString('latin1')
    .replace(/[^a-z0-9_-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);

const IS_FOLDER_NAME = /^([a-z0-9_-]|%[0-9a-f]{2})+$/;

const nameOf = (folderName: string): string =>
  Buffer.from(
    folderName.replace(/%(..)/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16))),
    'latin1',
  ).toString();

export function databasesBeside(userFile: string): string[] {
  const folder = `${userFile}-databases`;
  return (fs.existsSync(folder) ? fs.readdirSync(folder) : []).filter((name) => IS_FOLDER_NAME.test(name)).map(nameOf);
}

export const databaseFile = (userFile: string, name: string): string =>
  path.join(`${userFile}-databases`, folderNameOf(name), 'database.duckdb');

/** The folder gets its name last, so that a crash leaves no half of a database. `template` is a file that nobody has open. */
export async function makeFolder(file: string, template: string | undefined): Promise<void> {
  const unfinished = `${path.dirname(file)}.new`;
  fs.rmSync(unfinished, { recursive: true, force: true });
  fs.mkdirSync(unfinished, { recursive: true, mode: 0o700 });
  for (const suffix of ['', '.wal']) {
    if (template === undefined || !fs.existsSync(template + suffix)) continue;
    const copy = path.join(unfinished, path.basename(file) + suffix);
    await fs.promises.copyFile(template + suffix, copy);
    const handle = await fs.promises.open(copy);
    await handle.sync().finally(() => handle.close());
  }
  fs.renameSync(unfinished, path.dirname(file));
}

export const renameFolder = (file: string, newFile: string): void =>
  fs.renameSync(path.dirname(file), path.dirname(newFile));

/** The folder is renamed first, for the same reason. */
export function removeFolder(file: string): void {
  const dropped = `${path.dirname(file)}.dropped`;
  fs.rmSync(dropped, { recursive: true, force: true });
  if (fs.existsSync(path.dirname(file))) fs.renameSync(path.dirname(file), dropped);
  fs.rmSync(dropped, { recursive: true, force: true });
}
