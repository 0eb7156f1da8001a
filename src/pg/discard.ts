/** What is handed to a closed port is dropped. */
const { port1: closedPort } = new MessageChannel();
closedPort.close();

/** Shorter buffers may share Node's pool. */
const MIN_OWN_BYTES = Buffer.poolSize / 2;

/**
 * Frees a large buffer now, and leaves every view on its memory empty. V8 would free it much later, and it collects the
 * whole heap for every 64 MB of such buffers, which takes longer than filling them.
 */
export function discard({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
  const isOwn = byteOffset === 0 && (byteLength >= MIN_OWN_BYTES || byteLength === buffer.byteLength);
  if (isOwn && buffer instanceof ArrayBuffer) closedPort.postMessage(undefined, [buffer]);
}
