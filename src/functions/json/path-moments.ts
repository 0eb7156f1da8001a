/** The dates and times that a path's `.datetime()` makes. */

import { PgError } from '../../pg/error.js';
import { joinMicros, MICROS_PER_SECOND, splitMicros } from '../../types/datetime/calendar.js';
import { clockText, offsetText } from '../../types/datetime/digits.js';
import { dateValue } from '../../types/datetime/stored.js';
import type { TimeZone } from '../../types/time-zone.js';
import { readMoment } from '../formatting/read-moment.js';
import { type Field, parseTemplate } from '../formatting/template.js';

const TIME_KEY = /^(HH|MI|SS|MS|US|FF|[AP]\.?M)/;

const ISO_TEMPLATES = ['YYYY-MM-DD', 'HH24:MI:SS', 'YYYY-MM-DD HH24:MI:SS', 'YYYY-MM-DD"T"HH24:MI:SS']
  .flatMap((start) => (start.endsWith('SS') ? [`${start}.US`, start] : []).flatMap(zonings).concat(start))
  .map(parseTemplate);

function zonings(template: string): string[] {
  return [`${template}TZH:TZM`, `${template}TZH`, template];
}

export class PathMoment {
  /** The wall-clock reading, in microseconds. */
  readonly #local: bigint;
  readonly #offset: number | undefined;
  readonly #hasDate: boolean;
  readonly #hasTime: boolean;

  constructor(template: readonly (Field | string)[], text: string) {
    const keys = template.flatMap((piece) =>
      typeof piece === 'string' || /^(TZ|FX)/.test(piece.key) ? [] : piece.key,
    );
    const { local, offset } = readMoment(template, text, true);
    this.#hasDate = keys.some((key) => !TIME_KEY.test(key));
    this.#hasTime = keys.some((key) => TIME_KEY.test(key));
    if (!this.#hasTime && (!this.#hasDate || offset !== undefined))
      throw new PgError(
        'invalid_datetime_format',
        'datetime format is zoned but not timed, or has neither date nor time',
      );
    this.#local = this.#hasDate ? local : joinMicros(0, splitMicros(local).time);
    this.#offset = offset;
  }

  get typeName(): string {
    if (!this.#hasTime) return 'date';
    return `${this.#hasDate ? 'timestamp' : 'time'} ${this.#offset === undefined ? 'without' : 'with'} time zone`;
  }

  /** In ISO 8601. */
  get text(): string {
    const { days, time } = splitMicros(this.#local);
    const [date = '', era] = dateValue(days).split(' ');
    const zone = this.#offset === undefined ? '' : offsetText(this.#offset).replace(/^...$/, '$&:00');
    const parts = [...(this.#hasDate ? [date] : []), ...(this.#hasTime ? [clockText(time) + zone] : [])];
    return parts.join('T') + (era ? ' BC' : '');
  }

  /** Gives nothing for a date and a time of day. `zone` is the session's, where the function may use it. */
  compare(other: PathMoment, zone: TimeZone | undefined): number | undefined {
    if (this.#hasDate !== other.#hasDate) return undefined;
    if (this.#offset === undefined && other.#offset === undefined) return Number(this.#local - other.#local);
    const [own, others] = [this.#offsetIn(zone), other.#offsetIn(zone)];
    const order = Number(this.#local - other.#local) - (own - others) * MICROS_PER_SECOND;
    // Two times of day are equal only if their offsets are too.
    return order !== 0 || this.#hasDate ? order : others - own;
  }

  #offsetIn(zone: TimeZone | undefined): number {
    if (this.#offset !== undefined) return this.#offset;
    if (!zone)
      throw new PgError('feature_not_supported', `cannot convert a ${this.typeName} without time zone usage`, {
        hint: 'Use *_tz() function for time zone support.',
      });
    return this.#hasDate
      ? zone.offsetOfLocal(Number(this.#local) / MICROS_PER_SECOND)
      : zone.offsetAt(Date.now() / 1000);
  }
}

export function pathMoment(text: string, template: string | undefined): PathMoment {
  if (template !== undefined) {
    const unquoted = parseTemplate(template.replace(/"[^"]*"/g, ' '));
    const odd = unquoted.find((piece) => typeof piece === 'string' && !"-./,':; ".includes(piece));
    if (odd) throw new PgError('invalid_datetime_format', `invalid datetime format separator: "${odd}"`);
    return new PathMoment(parseTemplate(template), text);
  }
  for (const pieces of ISO_TEMPLATES) {
    try {
      return new PathMoment(pieces, text);
    } catch (error) {
      if (!(error instanceof PgError)) throw error;
    }
  }
  throw new PgError('invalid_argument_for_sql_json_datetime_function', `datetime format is not recognized: "${text}"`, {
    hint: 'Use a datetime template argument to specify the input data format.',
  });
}
