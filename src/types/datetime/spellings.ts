/** Regular expressions for the spellings of dates and times that DuckDB reads as PostgreSQL does. */

import { MONTH_NAMES } from './calendar.js';

export const YEAR = String.raw`[1-9]\d{3}`;
export const ISO_DATE = String.raw`${YEAR}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])`;
export const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?`;
export const ZONE = String.raw`(Z| UTC|[+-](0\d|1[0-4])(:?[0-5]\d)?)`;

export const anyOf = (names: readonly string[]): string => `(?i:${names.join('|')})`;
export const SHORT_MONTH = anyOf(MONTH_NAMES.map((name) => name.slice(0, 3)));
export const LONG_MONTH = anyOf(MONTH_NAMES);
