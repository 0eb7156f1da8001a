/** Streams of rows in COPY's text format. */

import { createHash } from 'node:crypto';
import { finished } from 'node:stream/promises';
import type { Client } from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';

const NEWLINE = 10;

/** Gives the number of rows that the source sent. `progress` gets the number so far. */
export async function copyRows(
  source: Client,
  query: string,
  target: Client,
  into: string,
  progress: (rows: number) => void,
): Promise<number> {
  const output = target.query(copyFrom(`COPY ${into} FROM STDIN`));
  const failure = finished(output).catch((error: unknown) => error ?? new Error('the load failed'));
  let [rows, hasFailed] = [0, false];
  void failure.then((error) => {
    hasFailed = error !== undefined;
  });
  try {
    // After a failure the rest is still read, since the source's connection holds the snapshot.
    for await (const chunk of source.query(copyTo(`COPY (${query}) TO STDOUT`))) {
      if (hasFailed) continue;
      for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) rows++;
      await Promise.race([new Promise((resolve) => output.write(chunk, resolve)), failure]);
      progress(rows);
    }
    if (!hasFailed) output.end();
  } catch (error) {
    output.destroy(new Error('the source failed'));
    await failure;
    throw error;
  }
  const error = await failure;
  if (error) throw error;
  return rows;
}

/** Equal for two queries that give the same rows, in any order. */
export async function checksum(client: Client, query: string): Promise<{ rows: number; sum: bigint }> {
  let [rows, sum, hash] = [0, 0n, createHash('sha256')];
  for await (const chunk of client.query(copyTo(`COPY (${query}) TO STDOUT`))) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      sum += hash.update(chunk.subarray(start, end)).digest().readBigUInt64BE();
      [rows, start, hash] = [rows + 1, end + 1, createHash('sha256')];
    }
    hash.update(chunk.subarray(start));
  }
  return { rows, sum };
}
