/** The zone that a function's argument names. */

import { PgError } from '../../pg/error.js';
import { offsetText } from '../../types/datetime/digits.js';
import { readOffset } from '../../types/datetime/read-moment.js';
import { ParseFailure } from '../../types/datetime/tokens.js';
import { abbreviatedZone, type TimeZone, timeZoneNamed } from '../../types/time-zone.js';

/** An abbreviation wins over a zone of the same name. */
export const zoneNamed = (name: string): TimeZone => abbreviatedZone(name) ?? timeZoneNamed(name);

/** `make_timestamptz` counts a bare offset east, as ISO 8601 does. AT TIME ZONE counts it west. */
export function withPosixSign(name: string): string {
  if (/^\d/.test(name))
    throw new PgError('invalid_parameter_value', `invalid input syntax for type numeric time zone: "${name}"`);
  if (!/^[+-][\d:]+$/.test(name)) return name;
  try {
    return offsetText(0 - readOffset(name).offsetAt(0));
  } catch (error) {
    if (!(error instanceof ParseFailure)) throw error;
    throw new PgError('invalid_parameter_value', `numeric time zone "${name}" out of range`);
  }
}
