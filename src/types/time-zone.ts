import { PgError } from '../pg/error.js';
import { abbreviationOffset, abbreviationPlace } from './datetime/abbreviations.js';
import { SECONDS_PER_DAY } from './datetime/calendar.js';
import { offsetSeconds, offsetText } from './datetime/digits.js';
import { NamedZoneRules, type ZoneRules } from './datetime/zone-rules.js';

export interface TimeZone extends ZoneRules {
  /** As `SHOW TimeZone` gives it. */
  readonly name: string;
  /** The same zone for DuckDB; absent for a fixed offset that DuckDB has no name for. */
  readonly engineName: string | undefined;
  /** The offset of a zone that has only one. */
  readonly fixedOffset?: number;
  /** The offset for a wall-clock reading. One that a change skipped or repeated counts as the later instant. */
  offsetOfLocal(local: number): number;
}

const UTC_NAMES = ['UTC', 'GMT', 'UCT', 'Zulu', 'Universal', 'Greenwich'].flatMap((name) => [name, `Etc/${name}`]);

/** ICU also takes Java's three-letter names, such as PST and IST, which are no zones to PostgreSQL. */
const SHORT_NAMES = /^(CET|EET|EST|HST|MET|MST|PRC|ROC|ROK|WET)$/i;

/** POSIX counts hours west: `UTC+3` is behind Greenwich. */
const POSIX_SPEC = /^(?:([a-z]*)|<([^<>]*)>)([+-]?\d{1,3}(?::[0-5]?\d){0,2})$/i;

/** DuckDB drops the minutes of a fixed offset, so a zone that has long kept that offset stands in. */
const STEADY_ZONES: Readonly<Record<string, string>> = {
  '-09:30': 'Pacific/Marquesas',
  '+04:30': 'Asia/Kabul',
  '+05:30': 'Asia/Kolkata',
  '+05:45': 'Asia/Kathmandu',
  '+06:30': 'Asia/Yangon',
  '+09:30': 'Australia/Darwin',
};

const MAX_REMEMBERED_ZONES = 1000;
const zones = new Map<string, TimeZone>();

function engineNameOf(offset: number): string | undefined {
  const hours = offset / 3600;
  if (!Number.isInteger(hours) || hours < -12 || hours > 14) return STEADY_ZONES[offsetText(offset)];
  return hours === 0 ? 'UTC' : `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}`;
}

function fixedZone(name: string, abbreviation: string, offset: number): TimeZone {
  return {
    name,
    engineName: engineNameOf(offset),
    fixedOffset: offset,
    offsetAt: () => offset,
    offsetOfLocal: () => offset,
    abbreviationAt: () => abbreviation,
  };
}

/** The zone of `SET TIME ZONE -8`, for seconds east of UTC. */
export function zoneAtOffset(offset: number): TimeZone {
  const east = offsetText(offset);
  return fixedZone(`<${east}>${offset < 0 ? '+' : '-'}${east.slice(1)}`, east, offset);
}

/** ICU answers with its own choice among a zone's aliases, so it cannot always supply the capitals. */
function capitalized(name: string, id: string): string {
  if (name.toLowerCase() === id.toLowerCase()) return id;
  if (name.length <= 3 || /\d/.test(name)) return name.toUpperCase().replace(/^ETC/, 'Etc');
  return name.toLowerCase().replace(/^us\/|(?<![a-z])[a-z]/g, (start) => start.toUpperCase());
}

function namedZone(name: string): TimeZone | undefined {
  if (!/^[a-z]/i.test(name) || (name.length === 3 && !SHORT_NAMES.test(name))) return undefined;
  let rules: NamedZoneRules;
  try {
    rules = new NamedZoneRules(name);
  } catch {
    return undefined;
  }
  return {
    name: capitalized(name, rules.id),
    engineName: rules.id,
    offsetAt: (instant) => rules.offsetAt(instant),
    abbreviationAt: (instant) => rules.abbreviationAt(instant),
    offsetOfLocal(local) {
      const after = rules.offsetAt(local + SECONDS_PER_DAY);
      return rules.offsetAt(local - after) === after ? after : rules.offsetAt(local - SECONDS_PER_DAY);
    },
  };
}

function lookUp(name: string): TimeZone | undefined {
  const utc = UTC_NAMES.find((known) => known.toLowerCase() === name.toLowerCase());
  if (utc) return fixedZone(utc, /GMT|Greenwich/.test(utc) ? 'GMT' : 'UTC', 0);
  const [, plain, bracketed, west] = POSIX_SPEC.exec(name.toUpperCase()) ?? [];
  if (west === undefined) return namedZone(name);
  const offset = 0 - offsetSeconds(west);
  return Math.abs(offset) < 7 * SECONDS_PER_DAY
    ? fixedZone(name.toUpperCase(), plain ?? bracketed ?? '', offset)
    : undefined;
}

/** By its tz database name or POSIX offset, in any case. Abbreviations such as PDT are not zones. */
export function findTimeZone(name: string): TimeZone | undefined {
  const zone = zones.get(name) ?? lookUp(name);
  if (zone && zones.size < MAX_REMEMBERED_ZONES) zones.set(name, zone);
  return zone;
}

export function timeZoneNamed(name: string): TimeZone {
  const zone = findTimeZone(name);
  if (!zone) throw new PgError('invalid_parameter_value', `time zone "${name}" not recognized`);
  return zone;
}

/** Moscow's standard time was an hour further east between these instants. */
const MOSCOW_EAST = { from: Date.UTC(2011, 2, 26, 23) / 1000, until: Date.UTC(2014, 9, 25, 22) / 1000 };

const moscowOffset = (instant: number): number =>
  (instant >= MOSCOW_EAST.from && instant < MOSCOW_EAST.until ? 4 : 3) * 3600;

const MOSCOW_STANDARD: TimeZone = {
  name: 'MSK',
  engineName: undefined,
  offsetAt: moscowOffset,
  offsetOfLocal: (local) => moscowOffset(local - 3 * 3600),
  abbreviationAt: () => 'MSK',
};

/** What an abbreviation such as PDT means in an input or after AT TIME ZONE. */
export function abbreviatedZone(name: string): TimeZone | undefined {
  const offset = abbreviationOffset(name);
  if (offset === undefined) return undefined;
  if (name.toUpperCase() === MOSCOW_STANDARD.name) return MOSCOW_STANDARD;
  const place = abbreviationPlace(name);
  return place ? findTimeZone(place) : zoneAtOffset(offset);
}
