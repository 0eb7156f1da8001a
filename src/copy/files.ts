/** Files that DuckDB reads and writes itself: those on the server, and Parquet on its way from or to a client. */

import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Node } from '@pgsql/types';
import { PgError, toPgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { Execution } from '../translate/plan.js';
import { argumentText, namesOf, type WrittenOptions } from './options.js';
import { writeCopyData } from './out/export.js';

function argumentSql(node: Node | undefined): string {
  if (!node) return '';
  if ('A_Star' in node) return ' *';
  if ('List' in node) return ` (${namesOf(node.List.items).map(quoteName).join(', ')})`;
  const text = argumentText(node) ?? '';
  return ` ${'String' in node ? quoteText(text) : text}`;
}

/** The options in DuckDB's syntax, for DuckDB to judge. */
export function optionsSql(written: WrittenOptions): string {
  const options = [...written.arguments].map(([name, node]) => quoteName(name) + argumentSql(node));
  return options.length > 0 ? ` (${options.join(', ')})` : '';
}

/** Errors do not show the client where the server keeps its files. */
export async function withScratchFile<Result>(
  { session }: Execution,
  use: (file: string) => Promise<Result>,
): Promise<Result> {
  const file = path.join(session.connection.tempDirectory, `copy-${randomUUID()}.parquet`);
  try {
    return await use(file);
  } catch (thrown) {
    const { condition, message, fields } = toPgError(thrown);
    const full = /^(ENOSPC|EDQUOT)/.test(message);
    throw new PgError(
      full ? 'disk_full' : /magic bytes|too small to be a Parquet/.test(message) ? 'bad_copy_file_format' : condition,
      message.replaceAll(file, 'COPY data'),
      fields,
    );
  } finally {
    await rm(file, { force: true });
  }
}

export function receiveFile({ client }: Execution, columnCount: number, file: string): Promise<void> {
  return writeFile(file, client.receive({ binary: true, columnCount }), { mode: 0o600 });
}

export async function sendFile({ client }: Execution, columnCount: number, file: string): Promise<void> {
  const output = client.send({ binary: true, columnCount });
  for await (const piece of createReadStream(file)) {
    writeCopyData(output.out, piece);
    await output.flush();
  }
  output.finish();
}
