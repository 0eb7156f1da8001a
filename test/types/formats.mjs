import { builtinNamed } from '../../src/types/builtin.ts';
import { DEFAULT_FORMAT } from '../../src/types/default-format.ts';
import { withModifiers } from '../../src/types/modifiers.ts';

/** Between them, these use each style of each setting. */
export const FORMATS = [
  {},
  {
    timeZone: 'America/New_York',
    dateStyle: 'Postgres',
    dateOrder: 'DMY',
    intervalStyle: 'sql_standard',
    extraFloatDigits: 0,
    byteaOutput: 'escape',
  },
  { timeZone: 'Europe/Berlin', dateStyle: 'SQL', dateOrder: 'YMD', intervalStyle: 'iso_8601' },
  { dateStyle: 'German', intervalStyle: 'postgres_verbose' },
  { timeZone: 'Australia/Adelaide' },
].map((changes) => ({ ...DEFAULT_FORMAT, ...changes }));

export function settingsSql(format) {
  return `SET TimeZone = '${format.timeZone}'; SET DateStyle = '${format.dateStyle}, ${format.dateOrder}';
    SET IntervalStyle = ${format.intervalStyle}; SET extra_float_digits = ${format.extraFloatDigits};
    SET bytea_output = '${format.byteaOutput}'`;
}

/** The type that `numeric(4,1)` and the like name. */
export function typeNamed(spelling) {
  const [name, ...modifiers] = spelling.split(/[(,)]/).filter(Boolean);
  return withModifiers(builtinNamed(name), modifiers.map(Number));
}
