/** DuckDB's lock must leave the lake's catalog and files open to DuckLake, so these rules close them to users. */

import path from 'node:path';
import { COMMENT, GAP, type Rule, withPoison } from './rules.js';

const METADATA_REFUSAL = "permission denied for the lake's catalog: use the lake's tables and functions";
const PATH_REFUSAL =
  'permission denied: with a lake, a path must be a plain string within allowed_paths, outside the lake';

const LITERAL = "'([^']*)'";
const READERS = String.raw`read_(?:blob|text|csv|json|ndjson|parquet|duckdb|xlsx|avro)\w*|parquet_\w+|sniff_csv|glob`;

function within(file: string, folder: string): boolean {
  const normal = (name: string): string => (name.includes('://') ? name : path.resolve(name));
  return `${normal(file)}/`.startsWith(`${normal(folder).replace(/\/$/, '')}/`);
}

export interface LakeRules {
  readonly rules: readonly Rule[];
  /** These apply to a statement that uses the keyword COPY or EXPORT. */
  readonly exportRules: readonly Rule[];
}

export function lakeRules(objectStore: string, allowedPaths: readonly string[]): LakeRules {
  const isOpen = (file: string): boolean => {
    const fixedPart = file.replace(/[^/]*[*?[{].*$/s, '');
    const nearLake = within(file, objectStore) || (fixedPart !== file && within(objectStore, fixedPart));
    return !nearLake && !file.split('/').includes('..') && allowedPaths.some((folder) => within(file, folder));
  };
  /** `lead` must be followed by `paths`, all of them open. */
  const pathRule = (lead: string, paths: string): Rule => ({
    pattern: new RegExp(`${lead}(?:${paths})?`, 'giu'),
    spoil(found) {
      const files = [...found.matchAll(new RegExp(LITERAL, 'g'))].map(([, file = '']) => file);
      return files.length > 0 && files.every(isOpen) ? found : found.replace(/^\w+"?/, withPoison);
    },
    refusal: () => PATH_REFUSAL,
  });
  const readerPaths = String.raw`\s*\(\s*(?:${LITERAL}|\[\s*${LITERAL}(?:\s*,\s*${LITERAL})*\s*\])(?=\s*[,)])`;
  return {
    rules: [
      { pattern: /__ducklake_metadata/gi, spoil: () => '\'"$$ ;) ', refusal: () => METADATA_REFUSAL },
      pathRule(String.raw`\b(?:${READERS})"?(?=${GAP}(?:\(|${COMMENT}))`, readerPaths),
      // A string or name can stand for a file in FROM, where a number cannot.
      {
        pattern: /(['"])[^'"\n]*\/[^'"\n]*\.parquet\1/gi,
        spoil: (found) => (isOpen(found.slice(1, -1)) ? found : ' 1 '),
        refusal: () => PATH_REFUSAL,
      },
    ],
    exportRules: [
      pathRule(String.raw`\b(?:to|database)\b`, String.raw`\s*${LITERAL}(?=\s*(?:[(;\w]|$))`),
      { pattern: /\b(?:filename_pattern|file_extension)"?/gi, spoil: withPoison, refusal: () => PATH_REFUSAL },
    ],
  };
}
