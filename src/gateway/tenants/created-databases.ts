import fs from 'node:fs';
import path from 'node:path';
import { PgError } from '../../pg/error.js';
import type { Account } from '../options.js';

/** Each one in use has a process of its own. */
const MAX_DATABASES = 32;

/** Safe in a path, also where the file system ignores case. */
const folderNameOf = (name: string): string =>
  Buffer.from(name)
    .toString('latin1')
    .replace(/[^a-z0-9_-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);

const IS_FOLDER_NAME = /^([a-z0-9_-]|%[0-9a-f]{2})+$/;

const nameOf = (folderName: string): string =>
  Buffer.from(
    folderName.replace(/%(..)/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16))),
    'latin1',
  ).toString();

/** The databases that one user made with CREATE DATABASE. With file persistence, each is a folder beside the user's file. */
export class CreatedDatabases {
  readonly names: Set<string>;
  readonly #folder: string | undefined;

  constructor({ database: { file } }: Account) {
    this.#folder = file && `${file}-databases`;
    const found = this.#folder && fs.existsSync(this.#folder) ? fs.readdirSync(this.#folder) : [];
    this.names = new Set(found.filter((name) => IS_FOLDER_NAME.test(name)).map(nameOf));
  }

  fileOf(name: string): string | undefined {
    return this.#folder && path.join(this.#folder, folderNameOf(name), 'database.duckdb');
  }

  add(name: string): void {
    if (this.names.has(name)) throw new PgError('duplicate_database', `database "${name}" already exists`);
    if (this.names.size >= MAX_DATABASES)
      throw new PgError('program_limit_exceeded', `a user can have at most ${MAX_DATABASES} databases`);
    const file = this.fileOf(name);
    if (file) fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    this.names.add(name);
  }

  /** The folder is renamed first, so that a crash leaves no half of a database. */
  removeFiles(name: string): void {
    const file = this.fileOf(name);
    if (!file) return;
    const dropped = `${path.dirname(file)}.dropped`;
    fs.rmSync(dropped, { recursive: true, force: true });
    fs.renameSync(path.dirname(file), dropped);
    fs.rmSync(dropped, { recursive: true });
  }
}
