/** The arithmetic of sequences, which is the same wherever their positions are kept. */

import { PgError } from '../pg/error.js';
import type { Position, Sequence } from './model.js';

export const startOf = ({ start }: Sequence): Position => ({ last: start, called: false });

/** The value that `nextval` gives at `position`. */
export function valueAfter({ name, increment, min, max, cycle }: Sequence, { last, called }: Position): bigint {
  const value = called ? last + increment : last;
  if (value <= max && value >= min) return value;
  if (cycle) return increment > 0n ? min : max;
  const limit =
    increment > 0n ? `maximum value of sequence "${name}" (${max})` : `minimum value of sequence "${name}" (${min})`;
  throw new PgError('sequence_generator_limit_exceeded', `nextval: reached ${limit}`);
}

/** How many values there are from `first` to the sequence's limit. */
export function valuesFrom({ increment, min, max }: Sequence, first: bigint): bigint {
  return ((increment > 0n ? max : min) - first) / increment + 1n;
}
