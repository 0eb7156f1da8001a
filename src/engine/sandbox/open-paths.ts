import path from 'node:path';
import { lakePlaces } from '../lake/created.js';
import type { LakeOptions } from '../options.js';

/** Ends in a slash, so that a prefix is a parent. DuckDB's patterns also take a backslash for a slash. */
function normal(name: string): string {
  const whole = name.includes('://') ? name : path.resolve(name);
  return whole.replaceAll('\\', '/').replace(/\/?$/, '/');
}

/** The folder that holds all that a pattern can match, or the path itself. */
function fixedPart(file: string): string {
  const wildcard = file.search(/[*?[{]/);
  return wildcard < 0 ? file : file.slice(0, file.lastIndexOf('/', wildcard) + 1);
}

/** Tells whether a path or pattern is within `allowedPaths`, and can reach nothing of any lake. */
export function openPaths(lake: LakeOptions, allowedPaths: readonly string[]): (file: string) => boolean {
  const closed = lakePlaces(lake).map(normal);
  const allowed = allowedPaths.map(normal);
  return (written) => {
    const file = written.replaceAll('\\', '/');
    if (file.startsWith('~') || file.split('/').includes('..')) return false;
    const reach = normal(fixedPart(file));
    // A folder above the lake counts too: COPY can empty the folder that it writes to.
    const meetsLake = closed.some((place) => reach.startsWith(place) || place.startsWith(reach));
    return !meetsLake && allowed.some((folder) => reach.startsWith(folder));
  };
}
