/** Who reads or writes a file on the server: our own code as PostgreSQL would, or DuckDB by its own rules. */

import { PgError } from '../../pg/error.js';
import { argumentText, isPostgresOption, type WrittenOptions } from '../options.js';

const COMPRESSED = /\.(?:gz|zst)$/i;
const DELIMITED = /\.[ct]sv$/i;
const STRUCTURED = /\.(?:parquet|json|jsonl|ndjson|xlsx|avro)$/i;
/** DuckDB's spellings, of which PostgreSQL has none. */
const DUCKDB_ENCODINGS = /^utf-16$/i;

export const isUrl = (file: string): boolean => /^[a-z][a-z\d+.-]*:\/\//i.test(file);

/** In a URL, a question mark starts the parameters. */
const withoutParameters = (file: string): string => (isUrl(file) ? file.replace(/\?.*/s, '') : file);

/** Such as a delimiter of several characters, or no quote at all. */
function hasDuckdbValue(written: WrittenOptions): boolean {
  const text = (name: string): string | undefined => argumentText(written.arguments.get(name));
  const isOneByte = (name: string): boolean => Buffer.byteLength(text(name) ?? ' ') === 1;
  return !['delimiter', 'quote', 'escape'].every(isOneByte) || DUCKDB_ENCODINGS.test(text('encoding') ?? '');
}

export function isForDuckdb(file: string, written: WrittenOptions, direction: 'FROM' | 'TO'): boolean {
  const format = written.text('format');
  if (format === 'text' || format === 'binary') return false;
  if (format !== undefined && format !== 'csv') return true;
  const name = withoutParameters(file);
  if (format === undefined && (DELIMITED.test(name) || STRUCTURED.test(name))) return true;
  if (COMPRESSED.test(name) || (direction === 'FROM' && /[*?[]/.test(name))) return true;
  return ![...written.arguments.keys()].every(isPostgresOption) || hasDuckdbValue(written);
}

export function duckdbReadsAsCsv(file: string, format: string | undefined): boolean {
  return format ? format.toLowerCase() === 'csv' : !STRUCTURED.test(withoutParameters(file).replace(COMPRESSED, ''));
}

/** DuckDB compares a URL with `allowed_paths` as it is written, and then resolves `..` in it. */
export function refuseParentSteps(file: string | undefined): void {
  if (file !== undefined && isUrl(file) && withoutParameters(file).split('/').includes('..'))
    throw new PgError('insufficient_privilege', `permission denied: the URL "${file}" has ".." in it`);
}
