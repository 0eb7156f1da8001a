import fs from 'node:fs';
import {
  type Known,
  type NumberForm,
  type Protection,
  type Reader,
  SLACK,
  VARYING_OFFSET,
  type Writer,
} from './contract.js';

/** The functions of `assembly/index.ts`, which explains them. A place in memory is a number. */
interface Kernels {
  readonly memory: WebAssembly.Memory;
  firstFreeByte(): number;
  useZone(offset: number): void;
  describeColumn(
    at: number,
    writer: Writer,
    data: number,
    validity: number,
    spans: number,
    width: number,
    scale: number,
    keptDecimals: number,
    protection: Protection,
  ): void;
  useProgram(instructions: number, count: number, registers: number): void;
  calculateRows(
    rowCount: number,
    form: NumberForm,
    out: number,
    sizes: number,
    validity: number,
    declined: number,
  ): number;
  rowsDeclined(): number;
  useDelimited(
    delimiter: number,
    quote: number,
    prefix: number,
    replacements: number,
    nullText: number,
    nullLength: number,
  ): void;
  writeRows(
    kind: number,
    isDelimited: boolean,
    columns: number,
    columnCount: number,
    firstRow: number,
    rowCount: number,
    out: number,
  ): number;
  rowsWritten(): number;
  declinedColumn(): number;
  useFields(input: number, spans: number, rowStarts: number, columnCount: number, capacity: number): void;
  useSyntax(
    isCsv: boolean,
    delimiter: number,
    trigger: number,
    doublesQuotes: boolean,
    nullText: number,
    nullLength: number,
    forced: number,
  ): void;
  splitRows(at: number, end: number, row: number, endsInCrLf: boolean): number;
  readFields(
    reader: Reader,
    width: number,
    scale: number,
    wholeDigits: number,
    spans: number,
    rowCount: number,
    cells: number,
    declined: number,
  ): number;
  gatherFields(spans: number, rowCount: number, out: number, declined: number): number;
}

const PAGE_BYTES = 64 * 1024;

/** By way of the root, so that the tests, which load `src/`, find it too. */
const MODULE_FILE = new URL('../../dist/kernels/kernels.wasm', import.meta.url);

let compiled: WebAssembly.Module | undefined;

/** An instance of the kernels, and the memory that they work in. */
export class Workspace {
  readonly kernels: Kernels;
  readonly #firstFree: number;
  #used: number;
  #zoneOffset: (seconds: number) => number = () => 0;
  /** Gives a number as two floats whose sum it is. Set it before a calculation. */
  knownPair: (known: Known, whole: number) => readonly [high: number, low: number] = () => [Number.NaN, Number.NaN];
  /** All of the memory. When that grows this is replaced, and every older view becomes empty. */
  bytes: Buffer<ArrayBuffer>;

  constructor() {
    compiled ??= new WebAssembly.Module(fs.readFileSync(MODULE_FILE));
    const zone = { askOffset: (seconds: number): number => this.#zoneOffset(seconds) };
    const transcendental = {
      askKnown: (known: Known, whole: number, at: number): void =>
        new Float64Array(this.bytes.buffer, at, 2).set(this.knownPair(known, whole)),
    };
    this.kernels = new WebAssembly.Instance<Kernels>(compiled, { zone, transcendental }).exports;
    this.bytes = Buffer.from(this.kernels.memory.buffer);
    this.#firstFree = this.kernels.firstFreeByte();
    this.#used = this.#firstFree;
  }

  /** Makes the memory reach `end`. */
  reach(end: number): void {
    const missing = end + SLACK - this.bytes.length;
    if (missing <= 0) return;
    const { memory } = this.kernels;
    memory.grow(Math.ceil(missing / PAGE_BYTES));
    this.bytes = Buffer.from(memory.buffer);
  }

  /** Sets `count` bytes aside until `clear`, and gives their place. */
  allocate(count: number): number {
    const at = Math.ceil(this.#used / 16) * 16;
    this.#used = at + count + SLACK;
    this.reach(this.#used);
    return at;
  }

  /** Copies `data` in, and gives its place. */
  put(data: Uint8Array | Uint32Array): number {
    const at = this.allocate(data.byteLength);
    this.bytes.set(
      data instanceof Uint8Array ? data : new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
      at,
    );
    return at;
  }

  clear(): void {
    this.#used = this.#firstFree;
  }

  /** `offsetOf` is called for each value, unless the zone has a `fixedOffset`. */
  useZone(fixedOffset: number | undefined, offsetOf: (seconds: number) => number): void {
    this.#zoneOffset = offsetOf;
    this.kernels.useZone(fixedOffset ?? VARYING_OFFSET);
  }
}

/** A workspace cannot shrink, so one that has grown past this is replaced. */
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

let shared: Workspace | undefined;

/** For work that does not wait for anything. What it leaves in the workspace lasts until the next call. */
export function withSharedWorkspace<Result>(work: (workspace: Workspace) => Result): Result {
  const workspace = shared ?? new Workspace();
  workspace.clear();
  try {
    return work(workspace);
  } finally {
    shared = workspace.bytes.length > MAX_KEPT_BYTES ? undefined : workspace;
  }
}
