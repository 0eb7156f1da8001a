import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { accepts, CACHE, eventually, freePort } from './process.mjs';
import { EXTENSION_DIRECTORY } from './server.mjs';

export const MOTO = path.join(CACHE, 'tools/bin/moto_server');

/** An S3 service on loopback, with the bucket `ducklake`. */
export async function startS3() {
  const port = await freePort();
  const child = spawn(MOTO, ['-H', '127.0.0.1', '-p', String(port)], { stdio: 'ignore' });
  await eventually(() => accepts(port), 60_000);
  await fetch(`http://127.0.0.1:${port}/ducklake`, { method: 'PUT' });
  return { endpoint: `127.0.0.1:${port}`, stop: () => child.kill('SIGKILL') };
}

/** Stands before an S3 service, and answers as AWS does to any access key but `validKey`. */
export async function startKeyCheck(endpoint, validKey) {
  const server = http.createServer((request, response) => {
    const { method, headers, url } = request;
    if (headers.authorization?.includes(`Credential=${check.validKey}/`)) {
      const forward = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      request.pipe(http.request(`http://${endpoint}${url}`, { method, headers }, forward));
    } else {
      const expired = '<Error><Code>ExpiredToken</Code><Message>The provided token has expired.</Message></Error>';
      request.resume().on('end', () => response.writeHead(400).end(expired));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const check = {
    validKey,
    endpoint: `127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
  return check;
}

/** Runs SQL in plain DuckDB, and gives the last statement's rows. */
export async function plainDuckdb(...statements) {
  const instance = await DuckDBInstance.create(':memory:', {
    extension_directory: EXTENSION_DIRECTORY,
    autoinstall_known_extensions: 'false',
  });
  const connection = await instance.connect();
  try {
    for (const sql of statements.slice(0, -1)) await connection.run(sql);
    return (await connection.runAndReadAll(statements.at(-1))).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export const EXTENSIONS = { 'scripts/setup/extensions.sh': fs.existsSync(EXTENSION_DIRECTORY) };
