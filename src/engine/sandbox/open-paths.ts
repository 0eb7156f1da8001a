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

/** Whether `allowedPaths` opens to DuckDB a place of some lake. Otherwise DuckDB itself keeps this one out of the others. */
export const exposesLakes = (lake: LakeOptions, allowedPaths: readonly string[]): boolean =>
  lakePlaces(lake).some((place) => allowedPaths.some((allowed) => overlap(normal(place), normal(allowed))));

const overlap = (a: string, b: string): boolean => a.startsWith(b) || b.startsWith(a);

/** DuckDB compares a URL with `allowed_paths` as it is written. Its HTTP client then resolves `..`, also as `%2e%2e`. */
export const climbs = (file: string): boolean =>
  file.includes('://') && /(^|[/\\]|%2f|%5c)(\.|%2e){2}($|[/\\?#]|%2f|%5c)/i.test(file);

/** S3 needs no such care: the request would be signed for another path than it asks for. */
export const limitsWebPath = (allowedPaths: readonly string[]): boolean =>
  allowedPaths.some((allowed) => /^https?:\/\/[^/]*\/./i.test(allowed));

function reachOf(written: string): string | undefined {
  const file = written.replaceAll('\\', '/');
  return climbs(file) || file.startsWith('~') || file.split('/').includes('..') ? undefined : normal(fixedPart(file));
}

export const isInLake = ({ objectStore }: LakeOptions, file: string): boolean =>
  reachOf(file)?.startsWith(normal(objectStore)) === true;

/** Tells whether a path or pattern is within `allowedPaths`, and can reach nothing of any lake. */
export function openPaths(lake: LakeOptions, allowedPaths: readonly string[]): (file: string) => boolean {
  const closed = lakePlaces(lake).map(normal);
  const allowed = allowedPaths.map(normal);
  return (written) => {
    const reach = reachOf(written);
    if (reach === undefined) return false;
    // A folder above the lake counts too: COPY can empty the folder that it writes to.
    const meetsLake = closed.some((place) => overlap(reach, place));
    return !meetsLake && allowed.some((folder) => reach.startsWith(folder));
  };
}
