import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS, MOTO, startS3 } from '../support/services.mjs';

describeNeeding({ ...EXTENSIONS, 'scripts/setup/tools.sh': fs.existsSync(MOTO) }, 'COPY with S3', () => {
  let s3, relay, server, client, requests, beforeRequest;
  const address = (key) => `http://${s3.endpoint}/ducklake/${key.split('/').map(encodeURIComponent).join('/')}`;
  const put = (key, body) =>
    fetch(address(key), {
      method: 'PUT',
      body,
      headers: { 'x-amz-acl': 'public-read-write', 'content-type': 'text/plain' },
    });
  const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
  const codeOf = (sql) =>
    client.query(sql).then(
      () => 'it ran',
      ({ code }) => code,
    );
  const LINE = `"é ${'x'.repeat(993)}\r"\n`;

  beforeAll(async () => {
    s3 = await startS3();
    relay = http.createServer(async (request, response) => {
      const { method, headers, url } = request;
      requests.push({ method, url, range: headers.range });
      if (await beforeRequest?.(request)) return response.writeHead(503).end();
      const forward = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      request.pipe(http.request(`http://${s3.endpoint}${url}`, { method, headers }, forward));
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const place = `ENDPOINT '127.0.0.1:${relay.address().port}', URL_STYLE 'path', USE_SSL false`;
    server = await startDuckgres({
      extensions: ['httpfs'],
      allowed_paths: ['s3://ducklake/open/'],
      init_sql: [
        `CREATE SECRET written (TYPE s3, KEY_ID 'one', SECRET 'key', ${place})`,
        `CREATE SECRET computed (TYPE s3, KEY_ID 'two', SECRET 'k' || 'ey', SCOPE 's3://ducklake/open/computed/', ${place})`,
      ],
    });
    client = await server.connect();
    await put('open/large file', LINE.repeat(9000));
  }, 90_000);
  afterAll(async () => {
    await server?.stop();
    relay?.close().closeAllConnections();
    s3?.stop();
  });
  beforeEach(async () => {
    [requests, beforeRequest] = [[], undefined];
    await client.query('DROP TABLE IF EXISTS lines; CREATE TABLE lines (line text)');
  });

  const LOAD = "COPY lines FROM 's3://ducklake/open/large file' (FORMAT csv)";
  const isSecondPart = ({ headers }) => headers.range?.startsWith('bytes=8388608-');

  test('reads an object in parts, and asks again for one that fails', async () => {
    let failures = 0;
    beforeRequest = (request) => isSecondPart(request) && failures++ === 0;
    await client.query(LOAD);
    expect(await rows('SELECT line, count(*) FROM lines GROUP BY line')).toEqual([[LINE.slice(1, -2), '9000']]);
    expect(requests.flatMap(({ range }) => range ?? [])).toEqual([
      'bytes=0-8388607',
      'bytes=8388608-16777215',
      'bytes=8388608-16777215',
    ]);
  });

  test('loads nothing of an object that is replaced meanwhile', async () => {
    beforeRequest = async (request) =>
      void (isSecondPart(request) && (await put('open/large file', LINE.repeat(9001))));
    expect(await codeOf(LOAD)).toBe('58030');
    expect(await rows('SELECT count(*) FROM lines')).toEqual([['0']]);
  });

  test('replaces an object by an empty one, and reads that', async () => {
    await client.query("COPY (VALUES ('old')) TO 's3://ducklake/open/export'");
    await client.query("COPY lines TO 's3://ducklake/open/export'");
    expect(await rows("SELECT size FROM read_blob('s3://ducklake/open/export')")).toEqual([['0']]);
    expect((await client.query("COPY lines FROM 's3://ducklake/open/export'")).rowCount).toBe(0);
  });

  test('leaves a secret whose key is not written out to DuckDB', async () => {
    await client.query("COPY (VALUES ('old')) TO 's3://ducklake/open/computed/export'");
    expect(await codeOf("COPY lines TO 's3://ducklake/open/computed/export'")).toBe('0A000');
    await client.query("COPY lines FROM 's3://ducklake/open/computed/export'");
    expect(await rows('FROM lines')).toEqual([['old']]);
  });

  test.each(['s3://ducklake/closed', 's3://ducklake/open/../closed'])('sends no request for %s', async (url) => {
    expect([await codeOf(`COPY lines FROM '${url}'`), await codeOf(`COPY lines TO '${url}'`)]).toEqual([
      '42501',
      '42501',
    ]);
    expect(requests).toEqual([]);
  });
});
