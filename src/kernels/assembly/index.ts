/**
 * The loops that touch every byte of a result, a COPY or a column of exact numerics, in AssemblyScript, which compiles to WebAssembly.
 * They take the usual values only, and decline the rest, which TypeScript then handles. They allocate nothing.
 */

export { describeColumn } from './column';
export { calculateRows, rowsDeclined, useProgram } from './numeric/program';
export { useDelimited } from './protect';
export { gatherFields, readFields } from './read-fields';
export { splitRows, useFields, useSyntax } from './split';
export { declinedColumn, rowsWritten, writeRows } from './write-rows';
export { useZone } from './zone';

export function firstFreeByte(): usize {
  return __heap_base;
}
