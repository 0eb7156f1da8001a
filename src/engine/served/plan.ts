/** Turns the files and folders of the command line into the statements that show them as views. */

import path from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { toPgError } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import { HIDDEN_SCHEMA } from '../api.js';
import { extensionSettings, loadExtension } from '../extensions.js';
import type { ExtensionOptions } from '../options.js';
import { dataFilesUnder, entriesOf, isFolder } from './folders.js';
import { formatOf, literalPattern, readerSql, SUFFIX, type TableFormat } from './formats.js';

export interface ServedFiles {
  /** For `init_sql`. */
  readonly statements: readonly string[];
  readonly views: readonly { readonly name: string; readonly source: string }[];
}

/** PostgreSQL cuts a longer name, and a number may have to follow. */
const MAX_NAME_BYTES = 59;
/** How many of a folder's files are compared, to tell the parts of one table from several tables. */
const COMPARED_FILES = 20;
const RESERVED_CATALOGS = ['private', 'memory', 'system', 'temp', 'main', 'public', 'pg_catalog', 'information_schema'];

/** `Trips 2024.csv` becomes `trips_2024`. */
function plainName(file: string): string {
  const base = path.basename(file).normalize('NFC');
  const words = (isFolder(file) ? base : base.replace(SUFFIX, '')).toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ['data'];
  const name = [...words.join('_').replace(/^\d/, 't_$&')];
  while (Buffer.byteLength(name.join('')) > MAX_NAME_BYTES) name.pop();
  return name.join('');
}

function claim(taken: Set<string>, wanted: string): string {
  let name = wanted;
  for (let number = 2; taken.has(name.toLowerCase()); number++) name = `${wanted}_${number}`;
  taken.add(name.toLowerCase());
  return name;
}

class Planner implements ServedFiles {
  readonly #connection: DuckDBConnection;
  readonly #names = new Set<string>();
  readonly #catalogs = new Set(RESERVED_CATALOGS);
  readonly statements: string[] = [];
  readonly views: { name: string; source: string }[] = [];
  readonly readFiles: string[] = [];

  constructor(connection: DuckDBConnection) {
    this.#connection = connection;
  }

  async add(entry: string): Promise<void> {
    if (isFolder(entry)) return this.#addFolder(entry);
    const format = formatOf(entry);
    if (!format) throw new Error(`${entry} is not a CSV, TSV, JSON, Parquet, DuckDB or SQLite file`);
    if (format === 'duckdb' || format === 'sqlite') await this.#addDatabase(entry, format);
    else await this.#addTable(entry, format, [entry]);
  }

  async #run(source: string, sql: string): Promise<string[][]> {
    try {
      return (await this.#connection.runAndReadAll(sql)).getRows().map((row) => row.map(String));
    } catch (error) {
      const lines = toPgError(error)
        .message.split('\n')
        .filter((line) => line && !line.startsWith('Original Line'));
      throw new Error(`cannot read ${source}: ${lines.slice(0, 3).join(' ')}`);
    }
  }

  async #keep(source: string, sql: string): Promise<void> {
    await this.#run(source, sql);
    this.statements.push(sql);
  }

  async #addView(source: string, wanted: string, from: string, schema = 'main'): Promise<void> {
    const name = schema === 'main' ? claim(this.#names, wanted) : wanted;
    await this.#keep(source, `CREATE VIEW ${quoteName(schema)}.${quoteName(name)} AS SELECT * FROM ${from}`);
    this.views.push({ name: schema === 'main' ? name : `${schema}.${name}`, source });
  }

  async #addTable(source: string, format: TableFormat, files: readonly string[]): Promise<void> {
    if (format === 'csv') await this.#refuseUnevenLines(files[0] ?? source);
    const patterns = files.map(literalPattern);
    this.readFiles.push(...new Set([...files, ...patterns]));
    await this.#addView(source, plainName(source), readerSql(format, patterns, files));
  }

  /** Where a title or a stray line has other fields than the rest, DuckDB takes each whole line for one value. */
  async #refuseUnevenLines(file: string): Promise<void> {
    const columns = async (...options: string[]): Promise<number> =>
      (await this.#run(file, `DESCRIBE FROM ${readerSql('csv', [literalPattern(file)], [file], options)}`)).length;
    const padded = (): Promise<number> => columns("delim = ','", 'null_padding = true').catch(() => Infinity);
    if ((await columns()) === 1 && (await padded()) > 1)
      throw new Error(
        `cannot read ${file}: its lines do not all have the same fields. Remove titles, comments and stray lines`,
      );
  }

  async #addFolder(folder: string): Promise<void> {
    const files = dataFilesUnder(folder);
    const [format, other] = new Set(files.map(formatOf));
    if (!format) throw new Error(`${folder} holds no CSV, TSV, JSON, Parquet, DuckDB or SQLite file`);
    if (!other && format !== 'duckdb' && format !== 'sqlite' && (await this.#areOneTable(format, files)))
      return this.#addTable(folder, format, files);
    for (const entry of entriesOf(folder)) if (dataFilesUnder(entry).length > 0) await this.add(entry);
  }

  /** A table may gain columns over time, so of two of its files one has all the columns of the other. */
  async #areOneTable(format: TableFormat, files: readonly string[]): Promise<boolean> {
    const step = Math.ceil(files.length / COMPARED_FILES);
    const columns: string[][] = [];
    for (const file of files.filter((_, index) => index % step === 0)) {
      const described = await this.#run(file, `DESCRIBE FROM ${readerSql(format, [literalPattern(file)], [file])}`);
      columns.push(described.map(([name = '']) => name));
    }
    const [widest = [], ...others] = columns.sort((a, b) => b.length - a.length);
    return others.every((names) => names.every((name) => widest.includes(name)));
  }

  async #addDatabase(file: string, format: 'duckdb' | 'sqlite'): Promise<void> {
    const catalog = claim(this.#catalogs, plainName(file));
    await this.#keep(file, `ATTACH ${quoteText(file)} AS ${quoteName(catalog)} (TYPE ${format}, READ_ONLY)`);
    const tables = await this.#run(
      file,
      `SELECT table_schema, table_name FROM information_schema.tables
       WHERE table_catalog = ${quoteText(catalog)} AND table_schema <> ${quoteText(HIDDEN_SCHEMA)} ORDER BY ALL`,
    );
    this.readFiles.push(file);
    for (const [schema = 'main', table = ''] of tables) {
      if (schema !== 'main') await this.#keep(file, `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`);
      await this.#addView(file, table, [catalog, schema, table].map(quoteName).join('.'), schema);
    }
  }
}

/** `entries` are real paths. Each file is opened once, so that one that cannot be read stops the start. */
export async function planServedFiles(entries: readonly string[], extensions: ExtensionOptions): Promise<ServedFiles> {
  const instance = await DuckDBInstance.create(':memory:', extensionSettings(extensions));
  const connection = await instance.connect();
  try {
    if (extensions.wanted.includes('sqlite_scanner'))
      await loadExtension(connection, { name: 'sqlite_scanner' }, false);
    const planner = new Planner(connection);
    for (const entry of entries) await planner.add(entry);
    const access = `SET allowed_paths = [${planner.readFiles.map(quoteText).join(', ')}]`;
    return { statements: [...planner.statements, access], views: planner.views };
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
