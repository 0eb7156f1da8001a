/** Runs a calculation, and gives its results in one of the forms that DuckDB takes. Each is a view on the shared workspace, so it must be used at once. */

import { MAX_NUMBER_BYTES, NumberForm, PART_DIGITS } from '../../../kernels/contract.js';
import { type Workspace, withSharedWorkspace } from '../../../kernels/workspace.js';
import { T } from '../../../types/builtin.js';
import { parseDecimal, rescale, ten, withoutTrailingZeros } from '../../../types/decimal.js';
import { keyOfNumber } from '../../../types/numeric-key.js';
import { noValidRows, TextBuilder } from '../../../types/vector/text-builder.js';
import { type FixedVector, markValid, type Vector, viewOf, WIDTHS } from '../../../types/vector/vector.js';
import { loadProgram, type RowText, type Step } from './program.js';

export interface Job {
  readonly step: Step;
  readonly inputs: readonly Vector[];
  readonly rowCount: number;
  /** The same calculation, for the rows that the kernel declines. It raises the errors. */
  general(): RowText;
}

interface Outcome {
  readonly workspace: Workspace;
  /** The places of `calculateRows`. Nothing lies after `out`. */
  readonly out: number;
  readonly sizes: number;
  readonly length: number;
  /** Of all the rows. */
  readonly validity: Uint8Array;
  /** The results that are still to be written. */
  readonly others: readonly (readonly [row: number, text: string])[];
}

function run(job: Job, form: NumberForm, bytesPerRow: number, finish: (outcome: Outcome) => Vector): Vector {
  const { step, inputs, rowCount } = job;
  return withSharedWorkspace((workspace) => {
    loadProgram(workspace, step, inputs, rowCount);
    const validity = noValidRows(rowCount);
    const [mask, declined] = [workspace.put(validity), workspace.allocate(4 * rowCount)];
    const [sizes, out] = [workspace.allocate(8 * rowCount), workspace.allocate(bytesPerRow * rowCount)];
    const { bytes, kernels } = workspace;
    bytes.fill(0, sizes, sizes + 8 * rowCount);
    const length = kernels.calculateRows(rowCount, form, out, sizes, mask, declined);
    validity.set(bytes.subarray(mask, mask + validity.length));
    const others: [number, string][] = [];
    let general: RowText | undefined;
    for (const row of new Uint32Array(bytes.buffer, declined, kernels.rowsDeclined())) {
      general ??= job.general();
      const text = general(row);
      if (text === null) continue;
      others.push([row, text]);
      markValid(validity, row);
    }
    return finish({ workspace, out, sizes, length, validity, others });
  });
}

function asStrings(job: Job, form: NumberForm, spell: (text: string) => string): Vector {
  return run(job, form, MAX_NUMBER_BYTES, ({ workspace, out, sizes, length, validity, others }) => {
    let end = out + length;
    for (const [row, text] of others) {
      const spelled = spell(text);
      const size = Buffer.byteLength(spelled);
      workspace.reach(end + size);
      workspace.bytes.write(spelled, end);
      workspace.bytes.writeUInt32LE(end - out, sizes + 8 * row);
      workspace.bytes.writeUInt32LE(size, sizes + 8 * row + 4);
      end += size;
    }
    const spans = new Uint32Array(workspace.bytes.buffer, sizes, 2 * job.rowCount);
    return { kind: 'bytes', type: T.text, content: 'text', data: workspace.bytes.subarray(out, end), spans, validity };
  });
}

export const asTexts = (job: Job): Vector => asStrings(job, NumberForm.Text, (text) => text);
export const asKeys = (job: Job): Vector => asStrings(job, NumberForm.Key, keyOfNumber);

/** The column of 128-bit integers that is at `index` among those in `out`. */
function integersOf({ workspace, out, validity }: Outcome, rowCount: number, index = 0): FixedVector {
  const size = WIDTHS.int128 * rowCount;
  const data = workspace.bytes.subarray(out + index * size, out + (index + 1) * size);
  return { kind: 'fixed', type: T.numeric, layout: 'int128', data, validity };
}

function putInteger({ data }: FixedVector, row: number, value: bigint): void {
  const view = viewOf(data);
  view.setBigInt64(WIDTHS.int128 * row, value, true);
  view.setBigInt64(WIDTHS.int128 * row + 8, value >> 64n, true);
}

/** Of whole numbers that 128 bits hold. */
export const asIntegers = (job: Job): Vector =>
  run(job, NumberForm.Integer, WIDTHS.int128, (outcome) => {
    const integers = integersOf(outcome, job.rowCount);
    for (const [row, text] of outcome.others) putInteger(integers, row, BigInt(text));
    return integers;
  });

/** Whole numbers that DuckDB can add up. A number that is too long for them, or is not finite, stays a text, in `rest`. */
export const PARTS = {
  whole: 'HUGEINT',
  first: 'HUGEINT',
  second: 'HUGEINT',
  scale: 'INTEGER',
  rest: 'VARCHAR',
} as const;

const PART_UNIT = ten(PART_DIGITS);

function partsOf(text: string): { readonly parts: readonly bigint[]; readonly scale: number } | undefined {
  const number = parseDecimal(text);
  if (!number || withoutTrailingZeros(number).scale > 2 * PART_DIGITS) return undefined;
  const { unscaled } = rescale(number, 2 * PART_DIGITS);
  const upper = unscaled / PART_UNIT;
  const whole = upper / PART_UNIT;
  if (whole / PART_UNIT !== 0n) return undefined;
  return { parts: [whole, upper % PART_UNIT, unscaled % PART_UNIT], scale: number.scale };
}

export const asParts = (job: Job): Vector =>
  run(job, NumberForm.Parts, 3 * WIDTHS.int128, (outcome) => {
    const { workspace, sizes, validity, others } = outcome;
    const columns = [0, 1, 2].map((index) => integersOf(outcome, job.rowCount, index));
    const data = workspace.bytes.subarray(sizes, sizes + WIDTHS.int32 * job.rowCount);
    const rest = new TextBuilder(job.rowCount, 0);
    for (const [row, text] of others) {
      const { parts, scale = 0 } = partsOf(text) ?? {};
      for (const [index, column] of columns.entries()) putInteger(column, row, parts?.[index] ?? 0n);
      data.writeInt32LE(scale, WIDTHS.int32 * row);
      if (!parts) rest.putText(row, text);
    }
    const scales: Vector = { kind: 'fixed', type: T.int4, layout: 'int32', data, validity };
    const members = [...columns, scales, rest.finish()].map((vector) => ({ name: '', vector }));
    return { kind: 'struct', type: T.record, members };
  });
