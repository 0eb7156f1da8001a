/** A `numeric` column with no declared scale is a DECIMAL of 38 digits, whose point moves when a value needs that. */

import { PgError } from '../pg/error.js';
import { arrayOf, T } from './builtin.js';
import { parseDecimal, wholeDigits, withoutTrailingZeros } from './decimal.js';
import { MAX_DIGITS, storedShape } from './numeric-type.js';
import type { SqlType } from './sql-type.js';

/** The digits that some numbers need, before the point and after it. */
export interface Room {
  readonly whole: number;
  readonly scale: number;
}

export const NO_ROOM: Room = { whole: 0, scale: 0 };

export const roomForBoth = (a: Room, b: Room): Room => ({
  whole: Math.max(a.whole, b.whole),
  scale: Math.max(a.scale, b.scale),
});

export function roomForText(text: string): Room {
  const number = parseDecimal(text);
  return number ? { whole: Math.max(0, wholeDigits(number)), scale: withoutTrailingZeros(number).scale } : NO_ROOM;
}

/** What a column of this type has room for now. Nothing if its point cannot move. */
export function movableRoom(type: SqlType): Room | undefined {
  const scalar = type.element ?? type;
  if (scalar.oid !== T.numeric.oid || scalar.typmod >= 0 || type.domain || scalar.domain) return undefined;
  const shape = scalar.storage === 'HUGEINT' ? { precision: MAX_DIGITS, scale: 0 } : storedShape(scalar);
  return shape && { whole: shape.precision - shape.scale, scale: shape.scale };
}

export const holds = (room: Room, need: Room): boolean => need.whole <= room.whole && need.scale <= room.scale;

/** Moving the point copies the table, so it goes in long steps. */
const SCALES = [9, 18, 20, 24, 28, 32];

/** `type` with its point where `need` fits. Nothing if that takes more than 38 digits. */
export function withRoom(
  type: SqlType,
  need: Room,
  leastScale = (type.element ?? type).leastScale,
): SqlType | undefined {
  const most = MAX_DIGITS - need.whole;
  if (need.scale > most) return undefined;
  const scale = SCALES.find((step) => step >= need.scale && step <= most) ?? need.scale;
  const { storage, padded, ...scalar } = type.element ?? type;
  const kept = Math.min(scale, leastScale ?? (padded ? 0 : (movableRoom(type)?.scale ?? 0)));
  const moved = { ...scalar, storage: `DECIMAL(${MAX_DIGITS},${scale})`, padded: true, leastScale: kept };
  return type.element ? arrayOf(moved, type.dimensions) : moved;
}

const ROUTINE = 'duckgres_no_room';
const DETAIL = 'The value is ';

/** The session answers this error by moving the column's point, and shows it only if it cannot. */
export function noRoom(column: string, text: string): PgError {
  if (!parseDecimal(text))
    return new PgError('feature_not_supported', `numeric cannot hold ${text} here`, { hint: 'Use double precision.' });
  return new PgError('numeric_value_out_of_range', `numeric value does not fit${column && ` column "${column}"`}`, {
    detail: `${DETAIL}${text}.`,
    hint: `All values of a column share ${MAX_DIGITS} digits and one place for the point. Round the value, or declare a scale.`,
    column: column || undefined,
    routine: ROUTINE,
  });
}

/** The column and the room that an error of `noRoom` asks for. No SQL can set an error's routine. */
export function roomAskedBy(error: unknown): readonly [column: string, need: Room] | undefined {
  if (!(error instanceof PgError) || error.fields.routine !== ROUTINE) return undefined;
  const { column, detail = '' } = error.fields;
  return column === undefined ? undefined : [column, roomForText(detail.slice(DETAIL.length, -1))];
}
