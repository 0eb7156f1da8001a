import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { from, to } from 'pg-copy-streams';

/** Runs a COPY FROM STDIN with pg-copy-streams, and gives its row count. `data` is one piece, or an iterable of them. */
export async function copyIn(client, sql, data) {
  const stream = client.query(from(sql));
  await pipeline(Readable.from(data), stream);
  return stream.rowCount;
}

export function copyOut(client, sql) {
  return buffer(client.query(to(sql)));
}
