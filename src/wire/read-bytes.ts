import type { Readable } from 'node:stream';

export class ConnectionClosed extends Error {}

/** Takes exactly `count` bytes, and leaves what follows in the stream. */
export function readBytes(stream: Readable, count: number): Promise<Buffer> {
  if (count === 0) return Promise.resolve(Buffer.alloc(0));
  return new Promise((resolve, reject) => {
    const attempt = (): void => {
      const bytes: Buffer | null = stream.read(count);
      if (!bytes && !stream.destroyed && !stream.readableEnded) return;
      stream.off('readable', attempt).off('close', attempt).off('end', attempt);
      if (bytes?.length === count) resolve(bytes);
      else reject(new ConnectionClosed('the connection closed'));
    };
    stream.on('readable', attempt).on('close', attempt).on('end', attempt);
    attempt();
  });
}
