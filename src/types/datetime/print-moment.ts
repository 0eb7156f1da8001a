import type { FormatSettings } from '../sql-type.js';
import type { TimeZone } from '../time-zone.js';
import {
  type CivilDate,
  civilFromDays,
  DAY_NAMES,
  MICROS_PER_SECOND,
  MONTH_NAMES,
  SECONDS_PER_DAY,
  splitMicros,
  weekday,
} from './calendar.js';
import { clockText, offsetText, padded, yearText } from './digits.js';

function dayText({ year, month, day }: CivilDate, { dateStyle, dateOrder }: FormatSettings): string {
  const [yy, mm, dd] = [yearText(year), padded(month), padded(day)];
  if (dateStyle === 'ISO') return `${yy}-${mm}-${dd}`;
  if (dateStyle === 'German') return `${dd}.${mm}.${yy}`;
  return (dateOrder === 'DMY' ? [dd, mm, yy] : [mm, dd, yy]).join(dateStyle === 'SQL' ? '/' : '-');
}

function eraText({ year }: CivilDate): string {
  return year > 0 ? '' : ' BC';
}

export function printDate(days: number, format: FormatSettings): string {
  const date = civilFromDays(days);
  return dayText(date, format) + eraText(date);
}

/** With a `zone`, `micros` is an instant, shown on that zone's clock. */
export function printTimestamp(micros: bigint, zone: TimeZone | undefined, format: FormatSettings): string {
  const utc = splitMicros(micros);
  const instant = utc.days * SECONDS_PER_DAY + Math.floor(utc.time / MICROS_PER_SECOND);
  const offset = zone?.offsetAt(instant) ?? 0;
  const { days, time } = offset === 0 ? utc : splitMicros(micros + BigInt(offset * MICROS_PER_SECOND));
  const date = civilFromDays(days);
  const zoneText = zone && (format.dateStyle === 'ISO' ? offsetText(offset) : ` ${zone.abbreviationAt(instant)}`);
  const ending = (zoneText ?? '') + eraText(date);
  if (format.dateStyle !== 'Postgres') return `${dayText(date, format)} ${clockText(time)}${ending}`;
  const month = MONTH_NAMES[date.month - 1]?.slice(0, 3);
  const day = format.dateOrder === 'DMY' ? `${padded(date.day)} ${month}` : `${month} ${padded(date.day)}`;
  return `${DAY_NAMES[weekday(days)]?.slice(0, 3)} ${day} ${clockText(time)} ${yearText(date.year)}${ending}`;
}
