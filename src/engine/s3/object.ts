/** What DuckDB cannot do with an object on S3: read its bytes a part at a time, and write none. This is outside DuckDB's sandbox. */

import http, { type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import aws4 from 'aws4';
import { PgError } from '../../pg/error.js';
import type { S3Access, S3Secret } from './secrets.js';

const PART_BYTES = 8 * 1024 * 1024;
const SILENCE_MS = 30_000;
const RETRY_PAUSES_MS = [100, 400, 1600];
/** It has no pattern and no parameters. */
const PLAIN_URL = /^\w+:\/\/([a-z\d][a-z\d._-]*)\/([^*?[\]{}\\]+)$/i;

interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: readonly Buffer[];
}

const NO_REPLY: Reply = { status: 503, headers: {}, body: [] };

export class S3Object {
  readonly #access: S3Access;
  readonly #origin: URL;
  readonly #path: string;

  constructor(access: S3Access, bucket: string, key: string) {
    const { endpoint, usesTls, hasBucketInPath } = access;
    this.#access = access;
    this.#origin = new URL(`${usesTls ? 'https' : 'http'}://${hasBucketInPath ? '' : `${bucket}.`}${endpoint}`);
    this.#path = `${hasBucketInPath ? `/${bucket}` : ''}/${key.split('/').map(encodeURIComponent).join('/')}`;
  }

  /** Gives nothing if the service does not hand over the first part, and DuckDB should try. */
  async read(signal: AbortSignal): Promise<AsyncIterable<Buffer> | undefined> {
    const first = await this.#part(0, {}, signal);
    const size = Number(first.headers['content-range']?.split('/')[1]);
    const { etag } = first.headers;
    return first.status === 206 && size > 0 && etag ? this.#bytes(first, size, etag, signal) : undefined;
  }

  /** Gives whether the service took it. */
  async writeEmpty(signal: AbortSignal): Promise<boolean> {
    return (await this.#ask('PUT', { 'Content-Length': '0' }, signal)).status === 200;
  }

  /** Each part is fetched while the one before it is loaded. */
  async *#bytes(first: Reply, size: number, etag: string, signal: AbortSignal): AsyncIterable<Buffer> {
    let [part, start] = [first, 0];
    for (;;) {
      if (part.status === 412) throw new PgError('io_error', 'the COPY file was replaced while it was read');
      if (
        part.status !== 206 ||
        !part.headers['content-range']?.startsWith(`bytes ${start}-`) ||
        part.body.length === 0
      )
        throw new PgError('io_error', `could not read the COPY file: HTTP status ${part.status}`);
      start += part.body.reduce((sum, { length }) => sum + length, 0);
      const next = start < size ? this.#part(start, { 'If-Match': etag }, signal) : undefined;
      // The load may fail first, and never ask for it.
      next?.catch(() => {});
      for (const bytes of part.body) {
        signal.throwIfAborted();
        yield bytes;
      }
      if (!next) return;
      part = await next;
    }
  }

  #part(start: number, headers: OutgoingHttpHeaders, signal: AbortSignal): Promise<Reply> {
    return this.#ask('GET', { ...headers, Range: `bytes=${start}-${start + PART_BYTES - 1}` }, signal);
  }

  async #ask(method: string, headers: OutgoingHttpHeaders, signal: AbortSignal): Promise<Reply> {
    for (let attempt = 0; ; attempt++) {
      const reply = await this.#send(method, headers, signal).catch(() => NO_REPLY);
      signal.throwIfAborted();
      const pause = RETRY_PAUSES_MS[attempt];
      if (reply.status < 500 || pause === undefined) return reply;
      await sleep(pause);
    }
  }

  async #send(method: string, given: OutgoingHttpHeaders, signal: AbortSignal): Promise<Reply> {
    const [{ region, credentials, usesTls }, path] = [this.#access, this.#path];
    const { headers } = aws4.sign(
      { service: 's3', region, method, host: this.#origin.host, path, headers: { ...given } },
      credentials,
    );
    const request = (usesTls ? https : http).request(this.#origin, {
      method,
      path,
      headers,
      signal,
      timeout: SILENCE_MS,
    });
    request.on('timeout', () => request.destroy());
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      request.on('response', resolve).on('error', reject).end(),
    );
    const { statusCode: status = 0 } = response;
    // A service that ignores the range would send the whole object.
    const body: Buffer[] = status === 206 ? await response.toArray() : [];
    response.destroy();
    return { status, headers: response.headers, body };
  }
}

/** As in DuckDB, the secret with the longest scope serves. Gives nothing where only DuckDB can reach the object. */
export function s3ObjectAt(secrets: readonly S3Secret[], url: string): S3Object | undefined {
  const [, bucket, key] = PLAIN_URL.exec(url) ?? [];
  const [best, rival] = secrets
    .map(({ scopes, access }) => ({
      access,
      reach: Math.max(0, ...scopes.map((scope) => (url.startsWith(scope) ? scope.length : 0))),
    }))
    .filter(({ reach }) => reach > 0)
    .toSorted((a, b) => b.reach - a.reach);
  if (!bucket || !key || key.split('/').some((part) => /^\.{0,2}$/.test(part))) return undefined;
  return best?.access && best.reach !== rival?.reach ? new S3Object(best.access, bucket, key) : undefined;
}
