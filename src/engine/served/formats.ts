/** What kind of data a file holds, and DuckDB's SQL for reading it. */

import fs from 'node:fs';
import { quoteText } from '../../pg/quote.js';

export type TableFormat = 'csv' | 'tsv' | 'json' | 'parquet';
export type Format = TableFormat | 'duckdb' | 'sqlite';

const BY_SUFFIX: Readonly<Record<string, TableFormat>> = {
  csv: 'csv',
  tsv: 'tsv',
  tab: 'tsv',
  json: 'json',
  jsonl: 'json',
  ndjson: 'json',
  parquet: 'parquet',
};

/** A file's type, and after it perhaps its compression. */
export const SUFFIX = /\.(\w+?)(\.gz|\.zst)?$/i;

/** A text file up to this size is read whole to learn its columns' types, where a larger one is sampled. */
const MAX_UNSAMPLED_BYTES = 16 * 2 ** 20;

function firstBytes(file: string): string {
  const [descriptor, bytes] = [fs.openSync(file, 'r'), Buffer.alloc(16)];
  try {
    return bytes.toString('latin1', 0, fs.readSync(descriptor, bytes));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Databases are known by their first bytes, since both kinds are often called `.db`. */
export function formatOf(file: string): Format | undefined {
  const bySuffix = BY_SUFFIX[SUFFIX.exec(file)?.[1]?.toLowerCase() ?? ''];
  if (bySuffix) return bySuffix;
  const start = firstBytes(file);
  if (start.startsWith('SQLite format 3\0')) return 'sqlite';
  if (start.startsWith('DUCK', 8)) return 'duckdb';
  return start.startsWith('PAR1') ? 'parquet' : undefined;
}

/** A path as a pattern that matches only itself. */
export const literalPattern = (file: string): string => file.replace(/[*?[]/g, '[$&]');

/** `files` are those that the patterns match now. */
export function readerSql(
  format: TableFormat,
  patterns: readonly string[],
  files: readonly string[],
  options: readonly string[] = [],
): string {
  const isSmall = files.reduce((bytes, file) => bytes + fs.statSync(file).size, 0) <= MAX_UNSAMPLED_BYTES;
  const isWide = (format === 'csv' || format === 'tsv') && firstBytes(files[0] ?? '').startsWith('\xff\xfe');
  const args = [
    `[${patterns.map(quoteText).join(', ')}]`,
    ...(files.length > 1 ? ['union_by_name = true'] : []),
    ...(format !== 'parquet' && isSmall ? ['sample_size = -1'] : []),
    ...(format === 'tsv' ? ["delim = '\t'"] : []),
    ...(isWide ? ["encoding = 'utf-16'"] : []),
    // Otherwise DuckDB drops, without a word, the leading lines that have fewer or more fields than the rest.
    ...(format === 'csv' || format === 'tsv' ? ['skip = 0', "comment = ''"] : []),
    ...options,
  ];
  return `read_${format === 'tsv' ? 'csv' : format}(${args.join(', ')})`;
}
