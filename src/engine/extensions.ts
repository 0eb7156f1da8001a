import fs from 'node:fs';
import path from 'node:path';
import { type DuckDBConnection, DuckDBInstance, version } from '@duckdb/node-api';
import { PgError } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import { type ExtensionSpec, parseExtension } from './extension-spec.js';
import type { ExtensionOptions, LakeOptions } from './options.js';

const SUFFIX = '.duckdb_extension';

export function lakeExtensions(lake: LakeOptions | undefined): string[] {
  if (!lake) return [];
  return [
    'ducklake',
    ...['postgres', 'sqlite'].filter((kind) => lake.metadataStore.startsWith(kind)).map((kind) => `${kind}_scanner`),
    ...(lake.objectStore.includes('://') || lake.s3.provider === 'credential_chain' ? ['httpfs'] : []),
    ...(lake.s3.provider === 'credential_chain' ? ['aws'] : []),
  ];
}

/** Those configured and those that the lake needs, each once. */
export function neededExtensions({ wanted }: ExtensionOptions, lake: LakeOptions | undefined): ExtensionSpec[] {
  const specs = [...lakeExtensions(lake), ...wanted].flatMap((text) => parseExtension(text) ?? []);
  return [...new Map(specs.map((spec) => [spec.name, spec])).values()];
}

/** DuckDB never fetches or loads an extension unasked. */
export function extensionSettings({ directory }: ExtensionOptions): Record<string, string> {
  return {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    ...(directory && { extension_directory: directory }),
  };
}

function missing(name: string, cause: unknown): PgError {
  const reason = cause instanceof Error ? cause.message.split('\n', 1).join() : '';
  const advice = `Run "duckgres extensions install", with --from DIR on a machine without internet, for DuckDB ${version()}`;
  return new PgError('undefined_file', `the DuckDB extension "${name}" is not installed. ${advice}`, {
    detail: reason,
  });
}

function download(connection: DuckDBConnection, { name, repository }: ExtensionSpec): Promise<unknown> {
  return connection.run(`INSTALL ${name}${repository ? ` FROM ${repository}` : ''}`);
}

export async function loadExtension(
  connection: DuckDBConnection,
  spec: ExtensionSpec,
  mayDownload: boolean,
): Promise<void> {
  const load = (): Promise<unknown> => connection.run(`LOAD ${spec.name}`);
  const isLocal = spec.repository?.startsWith("'") && !spec.repository.includes('://');
  try {
    await load().catch((error: unknown) =>
      mayDownload || isLocal ? download(connection, spec).then(load) : Promise.reject(error),
    );
  } catch (error) {
    throw missing(spec.name, error);
  }
}

function filesIn(folder: string): Map<string, string> {
  const files = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith(SUFFIX));
  return new Map(files.map((file) => [path.basename(file, SUFFIX), path.join(folder, file)]));
}

/** Fills the extension directory, from the files under `from` or else from the repositories. Gives the names. */
export async function installExtensions(
  options: ExtensionOptions,
  lake: LakeOptions | undefined,
  from?: string,
): Promise<string[]> {
  const files = from === undefined ? new Map<string, string>() : filesIn(from);
  const specs = neededExtensions({ ...options, wanted: [...files.keys(), ...options.wanted] }, lake);
  const instance = await DuckDBInstance.create(':memory:', extensionSettings(options));
  const connection = await instance.connect();
  try {
    for (const file of files.values()) await connection.run(`FORCE INSTALL ${quoteText(file)}`);
    for (const spec of specs) await loadExtension(connection, spec, from === undefined && options.download);
    return specs.map(({ name }) => name);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
