import { LRUCache } from 'lru-cache';
import { abbreviationOffset } from './abbreviations.js';
import { DAYS_PER_ERA, SECONDS_PER_DAY } from './calendar.js';
import { offsetSeconds, offsetText } from './digits.js';

/** Instants are seconds since 1970 in UTC; offsets are seconds east of UTC. */
export interface ZoneRules {
  offsetAt(instant: number): number;
  abbreviationAt(instant: number): string;
}

/** One day in UTC: its offset is `before` until `change`, and `after` from then on. */
interface Day {
  readonly before: number;
  readonly change: number;
  readonly after: number;
}

const MAX_CACHED_DAYS = 50_000;
const ERA_SECONDS = DAYS_PER_ERA * SECONDS_PER_DAY;

/** ICU knows a zone's abbreviation only in the locales where people use it. */
const LOCALES = ['en-US', 'en-GB', 'en-AU', 'en-IN', 'en-CA', 'en-ZA', 'en-HK', 'ja-JP'];

/** A January and a July. ICU has no names before 1970, so one of these stands in. */
const RECENT_SEASONS = [Date.UTC(2020, 0) / 1000, Date.UTC(2020, 6) / 1000];

/** The abbreviations of zones for which no locale has the tz database's, by zone and offset in hours. */
const ABBREVIATIONS: Readonly<Record<string, string>> = {
  'Europe/Moscow 3': 'MSK',
  'Asia/Shanghai 8': 'CST',
  'Asia/Taipei 8': 'CST',
  'Asia/Seoul 9': 'KST',
  'Asia/Karachi 5': 'PKT',
  'Asia/Jakarta 7': 'WIB',
  'Asia/Manila 8': 'PST',
  'Asia/Jerusalem 2': 'IST',
  'Asia/Jerusalem 3': 'IDT',
  'Europe/Dublin 1': 'IST',
};

/** Rules repeat with the calendar, so a year beyond ICU's range behaves as one within it. */
function milliseconds(instant: number): number {
  return (instant > 2 * ERA_SECONDS ? (instant % ERA_SECONDS) + ERA_SECONDS : Math.max(instant, -ERA_SECONDS)) * 1000;
}

function zoneName(format: Intl.DateTimeFormat, instant: number): string {
  return format.formatToParts(milliseconds(instant)).find(({ type }) => type === 'timeZoneName')?.value ?? '';
}

/** Bounded by `maxSize`, since `max` would allocate every slot up front, for each zone. */
const CACHE_LIMIT = { maxSize: MAX_CACHED_DAYS, sizeCalculation: () => 1 };

/** A zone of the tz database, as Node's ICU has it. Asking ICU is slow, so its answers are kept by the day. */
export class NamedZoneRules implements ZoneRules {
  readonly #offsets: Intl.DateTimeFormat;
  readonly #days = new LRUCache<number, Day>(CACHE_LIMIT);
  readonly #abbreviations = new LRUCache<string, string>(CACHE_LIMIT);
  readonly id: string;

  /** Throws a RangeError for an unknown name. */
  constructor(name: string) {
    this.#offsets = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset', year: 'numeric' });
    this.id = this.#offsets.resolvedOptions().timeZone;
  }

  offsetAt(instant: number): number {
    const number = Math.floor(instant / SECONDS_PER_DAY);
    const { before, change, after } = this.#days.get(number) ?? this.#loadDay(number);
    return instant < change ? before : after;
  }

  abbreviationAt(instant: number): string {
    const offset = this.offsetAt(instant);
    const key = `${offset} ${Math.floor(instant / SECONDS_PER_DAY / 365)}`;
    const abbreviation = this.#abbreviations.get(key) ?? this.#abbreviate(instant, offset);
    this.#abbreviations.set(key, abbreviation);
    return abbreviation;
  }

  #abbreviate(instant: number, offset: number): string {
    const listed = ABBREVIATIONS[`${this.id} ${offset / 3600}`];
    if (listed) return listed;
    if (offset % 60 !== 0) return 'LMT';
    const numbered = offsetText(offset).replace(':', '');
    const sample = [...(instant < 0 ? [] : [instant]), ...RECENT_SEASONS].find(
      (when) => this.offsetAt(when) === offset,
    );
    if (sample === undefined) return numbered;
    for (const locale of LOCALES) {
      const name = zoneName(new Intl.DateTimeFormat(locale, { timeZone: this.id, timeZoneName: 'short' }), sample);
      if (abbreviationOffset(name) === offset || /^(IST|CAT|WEST)$/.test(name)) return name;
    }
    return numbered;
  }

  #icuOffset(instant: number): number {
    return offsetSeconds(this.#offsets.format(milliseconds(instant)).split('GMT')[1] ?? '');
  }

  #loadDay(number: number): Day {
    let low = number * SECONDS_PER_DAY;
    let change = low + SECONDS_PER_DAY;
    const before = this.#icuOffset(low);
    const after = this.#icuOffset(change);
    while (before !== after && change - low > 1) {
      const middle = Math.floor((low + change) / 2);
      if (this.#icuOffset(middle) === before) low = middle;
      else change = middle;
    }
    const day = { before, change, after };
    this.#days.set(number, day);
    return day;
  }
}
