import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { freePort, scratchFolder } from '../support/process.mjs';
import { column } from '../support/queries.mjs';
import { EXTENSION_DIRECTORY, startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';

/** A machine with no extensions, where DuckDB's downloads meet a closed port, and `python3` copies from the test cache. */
async function bareMachine(download) {
  const folder = scratchFolder();
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const pip = `#!/bin/sh
    for word; do target=$wheel; wheel=$word; done
    echo "$wheel" >> '${folder}/asked'
    name=$(echo "$wheel" | sed 's/^duckdb-extension-//; s/==.*//; s/-/_/g')
    cp '${EXTENSION_DIRECTORY}'/*/*/"$name.duckdb_extension" "$target"`;
  fs.writeFileSync(path.join(folder, 'python3'), pip, { mode: 0o755 });
  const env = {
    PATH: `${folder}:${process.env.PATH}`,
    HTTP_PROXY: `http://127.0.0.1:${await freePort()}`,
    DUCKGRES_EXTENSION_DOWNLOAD: String(download),
  };
  const start = () =>
    startDuckgres({ extension_directory: path.join(folder, 'extensions') }, { folder, env, args: ['--lake'] });
  return { start, asked: path.join(folder, 'asked') };
}

describeNeeding(EXTENSIONS, "where DuckDB's repository cannot be reached", () => {
  test('--lake takes its extensions from pip', async () => {
    const { start, asked } = await bareMachine(true);
    const server = await start();
    onTestFinished(() => server.stop());
    expect(await column(await server.connect(), 'SELECT count(*) > 0 FROM ducklake.snapshots()')).toEqual([true]);
    expect(fs.readFileSync(asked, 'utf8')).toBe(
      'duckdb-extension-ducklake==1.5.5\nduckdb-extension-sqlite-scanner==1.5.5\n',
    );
  });
});

test('with downloads off, all that is missing is named, with the way to get it', async () => {
  const { start, asked } = await bareMachine(false);
  await expect(start()).rejects.toThrow(
    /not installed: ducklake, sqlite_scanner\..*pip install.*main\.js extensions install --from wheels/,
  );
  expect(fs.existsSync(asked)).toBe(false);
});
