import type { FixedVector } from '../vector/vector.js';

const WIDTHS: Readonly<Record<string, number>> = { int16: 2, int32: 4, int64: 8, int128: 16 };

/** The bytes of a value, in a vector of signed integers or decimals. */
export function integerWidth({ layout, labels }: FixedVector): number | undefined {
  return labels ? undefined : WIDTHS[layout];
}

export function int64At(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

/** Exact below `EXACT_LIMIT`, and otherwise only large. */
export function integerAt(view: DataView, width: number, row: number): number {
  if (width === 4) return view.getInt32(4 * row, true);
  if (width === 2) return view.getInt16(2 * row, true);
  const low = int64At(view, width * row);
  return width === 8 || int64At(view, 16 * row + 8) === (low < 0 ? -1 : 0) ? low : Infinity;
}
