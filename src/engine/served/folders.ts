import fs from 'node:fs';
import path from 'node:path';
import { formatOf } from './formats.js';

/** Hidden files, and markers such as Spark's `_SUCCESS`, hold no data. */
export function entriesOf(folder: string): string[] {
  const names = fs.readdirSync(folder).filter((name) => !/^[._]/.test(name));
  return names.sort().map((name) => path.join(folder, name));
}

/** A link is not followed: it may lead out of what was named. */
export const isFolder = (entry: string): boolean => fs.lstatSync(entry).isDirectory();
const isData = (entry: string): boolean => fs.lstatSync(entry).isFile() && formatOf(entry) !== undefined;

export function dataFilesUnder(entry: string): string[] {
  if (isFolder(entry)) return entriesOf(entry).flatMap(dataFilesUnder);
  return isData(entry) ? [entry] : [];
}
