import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** A socket's whole path has 104 bytes on macOS, and 108 on Linux. */
const MAX_SOCKET_PARENT_BYTES = 70;

/** A temporary folder that only the server's user may enter. A cleaner of old files may remove it at any time. */
export class PrivateFolder {
  readonly #parent: string;
  #path: string | undefined;

  constructor(parent = os.tmpdir()) {
    this.#parent = parent;
  }

  static forSockets(): PrivateFolder {
    return new PrivateFolder(Buffer.byteLength(os.tmpdir()) > MAX_SOCKET_PARENT_BYTES ? '/tmp' : os.tmpdir());
  }

  /** If the folder has gone, anyone could have taken its name since, so a new one is made. */
  pathOf(name: string): string {
    const found = this.#path === undefined ? undefined : fs.lstatSync(this.#path, { throwIfNoEntry: false });
    if (!this.#path || !found?.isDirectory() || found.uid !== (process.getuid?.() ?? found.uid))
      this.#path = fs.mkdtempSync(path.join(this.#parent, 'duckgres-'));
    return path.join(this.#path, name);
  }

  remove(): void {
    if (this.#path) fs.rmSync(this.#path, { recursive: true, force: true });
  }
}
