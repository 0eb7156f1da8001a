/** Fills the extension directory. */

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from '../pg/quote.js';
import type { ExtensionSpec } from './extension-spec.js';
import { neededExtensions } from './extension-spec.js';
import { extensionSettings, loadExtension } from './extensions.js';
import type { ExtensionOptions, LakeOptions } from './options.js';
import { fetchWheel, wheelOf } from './wheels.js';

const SUFFIX = '.duckdb_extension';

export interface Installation {
  readonly installed: readonly string[];
  /** Those that could not be had, each with the Python package that would hold it. */
  readonly missing: readonly { readonly name: string; readonly wheel: string }[];
}

/** DuckDB checks a file's signature when it loads it. Gives the names. */
async function installFiles(connection: DuckDBConnection, folder: string): Promise<string[]> {
  const files = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith(SUFFIX));
  for (const file of files) await connection.run(`FORCE INSTALL ${quoteText(path.join(folder, file))}`);
  return files.map((file) => path.basename(file, SUFFIX));
}

async function installWheel(connection: DuckDBConnection, name: string): Promise<void> {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'duckgres-wheel-'));
  try {
    if (await fetchWheel(name, folder)) await installFiles(connection, folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** Takes the files under `from`, or else downloads what is missing, if that is allowed. Progress goes to stderr. */
export async function installExtensions(
  options: ExtensionOptions,
  lake: LakeOptions | undefined,
  from?: string,
): Promise<Installation> {
  const instance = await DuckDBInstance.create(':memory:', extensionSettings(options));
  const connection = await instance.connect();
  const loads = (spec: ExtensionSpec, mayDownload = false): Promise<boolean> =>
    loadExtension(connection, spec, mayDownload).then(
      () => true,
      () => false,
    );
  // One failure is enough: each try at a repository that does not answer takes long.
  let triesRepository = true;
  const download = async (spec: ExtensionSpec): Promise<boolean> => {
    console.error(`Downloading DuckDB's ${spec.name} extension…`);
    if (spec.repository) return loads(spec, true);
    if (triesRepository && (await loads(spec, true))) return true;
    if (triesRepository) console.error("DuckDB's repository did not give it. Trying the same files from pip.");
    triesRepository = false;
    await installWheel(connection, spec.name);
    return loads(spec);
  };
  try {
    const given = from === undefined ? [] : await installFiles(connection, from);
    const specs = neededExtensions({ ...options, wanted: [...given, ...options.wanted] }, lake);
    const missing: ExtensionSpec[] = [];
    for (const spec of specs)
      if (!(await loads(spec)) && !(from === undefined && options.download && (await download(spec))))
        missing.push(spec);
    return {
      installed: specs.filter((spec) => !missing.includes(spec)).map(({ name }) => name),
      missing: missing.map(({ name }) => ({ name, wheel: wheelOf(name) })),
    };
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
