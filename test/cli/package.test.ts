import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT, run, scratchFolder } from '../support/process.mjs';
import { OFFLINE_ENV } from '../support/server.mjs';

const PROGRAM = `
  import { execFileSync } from 'node:child_process';
  import { startServer } from 'duckgres';
  import pg from 'pg';

  const server = await startServer({ host: '127.0.0.1', port: 0, extensions: [], users: { ann: 'pw' } });
  const client = new pg.Client({ ...server, user: 'ann', password: 'pw', ssl: { rejectUnauthorized: false } });
  await client.connect();
  const { rows } = await client.query("SELECT relname FROM pg_class WHERE relname = 'pg_type'");
  await client.end();
  await server.close();
  const children = execFileSync('ps', ['-o', 'comm=', '--ppid', process.pid]).toString().trim();
  console.log(JSON.stringify({ rows, children, handlers: process.eventNames().filter((name) => /^SIG/.test(String(name))) }));
`;

const folder = scratchFolder();
let files;

// The tarball is unpacked where npm would put it, and borrows the checkout's dependencies.
beforeAll(async () => {
  const source = path.join(folder, 'source');
  const installed = path.join(folder, 'app/node_modules/duckgres');
  fs.cpSync(ROOT, source, { recursive: true, filter: (file) => !/\/(node_modules|\.git|\.cache)$/.test(file) });
  const manifest = JSON.parse(fs.readFileSync(path.join(source, 'package.json')));
  fs.writeFileSync(path.join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const [packed] = JSON.parse((await run('npm', ['pack', '--json'], { cwd: source })).stdout);
  files = packed.files.map((file) => file.path);
  fs.mkdirSync(installed, { recursive: true });
  await run('tar', ['-xzf', path.join(source, packed.filename), '--strip-components=1', '-C', installed]);
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'));
});
afterAll(() => fs.rmSync(folder, { recursive: true }));

test('the package holds the program and its types, and no tests or keys', () => {
  expect(files).toEqual(expect.arrayContaining(['dist/cli/main.js', 'dist/index.d.ts', 'duckgres.example.yaml']));
  expect(files.filter((file) => /^(test|certs|src)\/|\.(key|crt)$/.test(file))).toEqual([]);
});

test('startServer serves from the package, sets no signal handler, and leaves nothing running', async () => {
  const options = { cwd: path.join(folder, 'app'), env: OFFLINE_ENV };
  fs.writeFileSync(path.join(options.cwd, 'main.mjs'), PROGRAM);
  const { code, stdout } = await run(process.execPath, ['main.mjs'], options);
  expect([code, JSON.parse(stdout)]).toEqual([0, { rows: [{ relname: 'pg_type' }], children: 'ps', handlers: [] }]);
});
