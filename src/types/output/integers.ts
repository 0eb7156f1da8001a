import { type FixedVector, type Layout, viewOf } from '../vector/vector.js';

/** Reads a row as a number, which is exact below `EXACT_LIMIT` and otherwise only large. */
export type IntegerReader = (row: number) => number;

export function int64At(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

const READERS: Partial<Record<Layout, (view: DataView) => IntegerReader>> = {
  int16: (view) => (row) => view.getInt16(2 * row, true),
  int32: (view) => (row) => view.getInt32(4 * row, true),
  uint32: (view) => (row) => view.getUint32(4 * row, true),
  int64: (view) => (row) => int64At(view, 8 * row),
  int128: (view) => (row) => {
    const low = int64At(view, 16 * row);
    return int64At(view, 16 * row + 8) === (low < 0 ? -1 : 0) ? low : Infinity;
  },
};

/** For a vector of integers or decimals. */
export function integerReader({ layout, data, labels }: FixedVector): IntegerReader | undefined {
  return labels ? undefined : READERS[layout]?.(viewOf(data));
}
