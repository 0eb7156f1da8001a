import fs from 'node:fs';
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { readFlags } from '../../src/cli/flags.js';
import { loadConfig } from '../../src/config/load.js';
import { checkConfig, KEYS } from '../../src/config/schema.js';
import { observed } from '../gateway/observe.mjs';
import { ROOT, run, scratchFolder } from '../support/process.mjs';
import { EXECUTABLE, OFFLINE_ENV } from '../support/server.mjs';

const folder = scratchFolder();
afterAll(() => fs.rmSync(folder, { recursive: true }));

function load(content, args = [], env = {}) {
  const file = path.join(folder, 'given.yaml');
  fs.writeFileSync(file, content);
  return loadConfig(readFlags(['-config', file, ...args]).flags, env);
}

const duckgres = (...args) => run(process.execPath, [EXECUTABLE, ...args], { cwd: folder, env: OFFLINE_ENV });

test('flags win over the environment, and that over the file', () => {
  const env = { DUCKGRES_PORT: '2', DUCKGRES_HOST: 'env', DUCKGRES_USER: 'ann', DUCKGRES_PASSWORD: 'pw' };
  const args = ['-port=3', '--file-persistence', '--allow-path', 'a', '--allow-path', 'b'];
  expect(load('port: 1\nhost: file\ndata_dir: file\nshutdown_timeout: 1h30m', args, env).config).toMatchObject({
    port: 3,
    host: 'env',
    data_dir: 'file',
    file_persistence: true,
    allowed_paths: ['a', 'b'],
    shutdown_timeout: 5_400_000,
    users: { ann: { password: 'pw' } },
  });
});

describe('the file, as people save it', () => {
  const TEXT = 'port: 6000 # moved\nusers:\n  zoë: 007\n';

  test.each([
    ['plainly', TEXT],
    ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['with a byte-order mark', `\ufeff${TEXT}`],
    ['as UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    ['with no final newline', TEXT.trimEnd()],
    ['with quotes and an empty section', '---\nport: "6000"\ntls:\nusers: {zoë: {password: "007"}}'],
  ])('%s', (_, content) => {
    expect(load(content).config).toMatchObject({ port: 6000, users: { zoë: { password: '007' } } });
  });

  test.each([
    [Buffer.from(TEXT, 'latin1'), /save it as UTF-8/],
    ['port: 1\nfile_persistance: true', /:2: unknown key "file_persistance"; did you mean "file_persistence"/],
    ['users:\n  ann: {password: x, readonly: true}', /:2: .*did you mean "read_only"/],
    ['users:\n\tann: x', /:2: invalid YAML/],
    ['users:\n  ann: *hunter2', /:2: invalid YAML \(unknown alias\); put a password .* in 'single quotes'$/m],
    ['users:\n  ann: {hunter2}', /:2: users.ann: expected a password; put a password .* in 'single quotes'$/m],
    ['port: 1\nport: 2', /:2: invalid YAML \(duplicate key\)/],
    ['port: 70000', /:1: port: expected a whole number/],
    ['rate_limit:\n  ban_duration: 15', /:2: rate_limit.ban_duration: expected a duration/],
    ['data_dir: ""', /data_dir: must not be empty/],
    ['users:\n  ../ann: x', /a user name must not contain/],
    ['users:\n  ann:', /users.ann.*must not be empty/],
  ])('%j is refused', (content, message) => {
    expect(() => load(content)).toThrow(message);
  });

  test('a key like no other draws a warning', () => {
    expect(load('flight_port: 1').warnings).toEqual([
      expect.stringMatching(/:1: ignoring the unknown key "flight_port"/),
    ]);
  });
});

test('the example file gives the defaults, and it and the manual name every key', () => {
  const [example, manual] = ['duckgres.example.yaml', 'docs/configuration.md'].map((file) =>
    fs.readFileSync(path.join(ROOT, file), 'utf8'),
  );
  expect(load(example)).toEqual({ config: checkConfig({}), warnings: [] });
  expect(checkConfig(parse(example.replace(/^( *)# (?=[ a-z0-9_-]+:| {2,}-)/gm, '$1'))).users).toHaveProperty(
    'analyst',
  );
  const names = KEYS.map((key) => key.path.at(-1));
  expect(names.filter((name) => !example.includes(`${name}:`) || !manual.includes(name))).toEqual([]);
});

describe('the command', () => {
  test('--help and --version', async () => {
    expect((await duckgres('--help')).stdout).toMatch(/--file-persistence.*DUCKGRES_PORT/s);
    expect((await duckgres('-version')).stdout).toMatch(/^duckgres \d+\.\d+\.\d+\n$/);
  });

  test('what stops it from starting takes one line', async () => {
    const server = await observed({ file_persistence: true });
    const local = ['--host', '127.0.0.1', '--metrics-port', '0'];
    for (const [args, message] of [
      [['--port', 'many'], '--port: expected a whole number'],
      [['--colour'], 'unknown flag --colour'],
      [['--config', 'absent.yaml'], 'absent.yaml does not exist'],
      [['--port', `${server.port}`], 'the port is in use'],
      [['--port', '0', '--file-persistence', '--data-dir', `${server.folder}/data`], 'is in use by another duckgres'],
    ]) {
      const { code, stderr } = await duckgres(...local, ...args);
      expect([code, stderr.split('\n')]).toEqual([1, [expect.stringContaining(message), '']]);
    }
  });

  test('it says how to connect, and a missing ducklake extension is only a warning', async () => {
    const server = await observed({ extensions: ['ducklake'], extension_directory: path.join(folder, 'none') });
    expect(await server.psql(['-Atc', 'SELECT 1'])).toMatchObject({ stdout: '1\n' });
    expect(server.output()).toMatch(/PGPASSWORD=postgres psql "host=127.0.0.1 port=\d+ .*\nData is in memory/);
  });
});
