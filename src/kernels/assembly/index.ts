/**
 * The loops that touch every byte of a result or of a COPY, in AssemblyScript, which compiles to WebAssembly.
 * They take the usual values only, and decline the rest, which the codecs then handle. They allocate nothing.
 */

export { describeColumn } from './column';
export { useDelimited } from './protect';
export { gatherFields, readFields } from './read-fields';
export { splitRows, useFields, useSyntax } from './split';
export { declinedColumn, rowsWritten, writeRows } from './write-rows';
export { useZone } from './zone';

export function firstFreeByte(): usize {
  return __heap_base;
}
