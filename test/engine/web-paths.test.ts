import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { describeNeeding } from '../support/needs.mjs';
import { startDuckgres } from '../support/server.mjs';
import { EXTENSIONS } from '../support/services.mjs';
import { outcome, rows } from '../support/sql.mjs';

describeNeeding(EXTENSIONS, 'a folder of a web server in allowed_paths', () => {
  test('cannot be left by dots', async () => {
    const asked = new Set();
    const web = http.createServer((request, response) => {
      asked.add(request.url);
      response.writeHead(200, { 'content-length': 2 }).end('hi');
    });
    await once(web.listen(0, '127.0.0.1'), 'listening');
    const folder = `http://127.0.0.1:${web.address().port}/open/`;
    const server = await startDuckgres({ extensions: ['httpfs'], allowed_paths: [folder] });
    onTestFinished(() => server.stop().then(() => web.close().closeAllConnections()));
    const client = await server.connect();
    expect(await rows(client, `SELECT content FROM read_text('${folder}a..b')`)).toEqual([['hi']]);
    for (const source of [
      `read_text('${folder}../closed')`,
      `read_text('${folder}%2E./closed')`,
      `read_text('${folder}.' || './closed')`,
      `'${folder}../closed.csv'`,
    ])
      expect([source, await outcome(client, `FROM ${source}`)]).toEqual([source, '42501']);
    expect([...asked]).toEqual(['/open/a..b']);
  });
});
