/**
 * Positions for a lake with a SQLite catalog. They cannot be kept in it, since a write there fails every open transaction.
 * Each sequence has a folder with one empty file, whose name is the position. Renaming it is atomic, and fails if another
 * process has renamed it first, so there is no lock that a killed process could leave behind.
 */

import fs from 'node:fs';
import path from 'node:path';
import { PgError } from '../../pg/error.js';
import type { Position } from '../../schema/model.js';
import type { SharedPositions } from './shared-positions.js';

/** `moves` counts the renames. It picks the newest file where a backup has gathered several. */
interface Entry extends Position {
  readonly moves: number;
}

const NAME = /^(\d+)_(after|at)_(-?\d+)$/;

const nameOf = ({ moves, called, last }: Entry): string => `${moves}_${called ? 'after' : 'at'}_${last}`;

function entriesOf(name: string): Entry[] {
  const [, moves, place, last] = NAME.exec(name) ?? [];
  return last === undefined ? [] : [{ moves: Number(moves), called: place === 'after', last: BigInt(last) }];
}

const codeOf = (error: unknown): unknown => (error instanceof Error && 'code' in error ? error.code : undefined);

/** Node's message would show the client where the server keeps its files. */
function fileError(error: unknown): PgError {
  if (error instanceof PgError) return error;
  const condition = codeOf(error) === 'ENOSPC' ? 'disk_full' : 'io_error';
  return new PgError(condition, `could not reach the position of a sequence in the lake: ${codeOf(error)}`);
}

/** Gives nothing if `work` fails with one of the `expected` codes. */
function attempt<Result>(expected: readonly unknown[], work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (expected.includes(codeOf(error))) return undefined;
    throw fileError(error);
  }
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await fs.promises.open(folder);
  await handle.sync().finally(() => handle.close());
}

export class FilePositions implements SharedPositions {
  readonly #root: string;
  readonly #unsynced = new Set<string>();
  #syncing: Promise<void> = Promise.resolve();

  constructor(root: string) {
    this.#root = root;
  }

  read(oid: number): Entry | undefined {
    const names = attempt(['ENOENT'], () => fs.readdirSync(this.#folderOf(oid)));
    return names?.flatMap(entriesOf).sort((a, b) => b.moves - a.moves)[0];
  }

  update(oid: number, move: (position: Position | undefined) => Position): void {
    const folder = this.#folderOf(oid);
    for (let creations = 0; ; ) {
      const old = this.read(oid);
      const name = nameOf({ ...move(old), moves: (old?.moves ?? 0) + 1 });
      const rename = (from: Entry): boolean => {
        fs.renameSync(path.join(folder, nameOf(from)), path.join(folder, name));
        return true;
      };
      if (old ? attempt(['ENOENT'], () => rename(old)) : this.#create(folder, name)) break;
      // After one lost race, the folder must have a position.
      if (!old && ++creations > 3)
        throw new PgError('data_corrupted', `the position of the lake's sequence ${oid} is damaged`);
    }
    this.#unsynced.add(folder);
  }

  saved(): Promise<void> {
    if (this.#unsynced.size > 0) this.#syncing = this.#syncing.catch(() => {}).then(() => this.#sync());
    return this.#syncing;
  }

  #folderOf(oid: number): string {
    return path.join(this.#root, String(oid));
  }

  /** The folder appears with its file in it, unless another process's is there already. */
  #create(folder: string, name: string): boolean | undefined {
    const draft = `${folder}.${process.pid}`;
    for (const parent of [this.#root, path.dirname(this.#root)]) this.#unsynced.add(parent);
    return attempt(['ENOTEMPTY', 'EEXIST'], () => {
      fs.rmSync(draft, { recursive: true, force: true });
      fs.mkdirSync(draft, { recursive: true, mode: 0o700 });
      try {
        fs.writeFileSync(path.join(draft, name), '');
        fs.renameSync(draft, folder);
      } finally {
        fs.rmSync(draft, { recursive: true, force: true });
      }
      return true;
    });
  }

  async #sync(): Promise<void> {
    const folders = [...this.#unsynced];
    this.#unsynced.clear();
    try {
      await Promise.all(folders.map(syncFolder));
    } catch (error) {
      for (const folder of folders) this.#unsynced.add(folder);
      throw fileError(error);
    }
  }
}
