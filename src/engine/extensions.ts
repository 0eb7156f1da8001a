import { type DuckDBConnection, version } from '@duckdb/node-api';
import { PgError } from '../pg/error.js';
import type { ExtensionSpec } from './extension-spec.js';
import type { ExtensionOptions } from './options.js';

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
