/** The DuckDB types that Parquet does not hold exactly, and what holds them instead. */

import { anyScalar, mapScalars, withScalars } from './nested-storage.js';

interface Misfit {
  /** A type that holds all its values. DuckDB's cast brings them back. */
  readonly portable: string;
  /** Where DuckDB's cast to `portable` will not do. */
  write?(value: string): string;
  /** The condition that Parquet, as DuckDB writes it, would change or refuse the value. */
  isLost?(value: string): string;
}

const part = (name: string, value: string): string => `date_part('${name}', ${value})`;
const TIME_PARTS = [
  ['hour', 3_600_000_000],
  ['minute', 60_000_000],
  ['microsecond', 1],
] as const;
const microseconds = (interval: string): string =>
  `(${TIME_PARTS.map(([name, size]) => `${part(name, interval)} * ${size}`).join(' + ')})`;

const INTERVAL: Misfit = {
  portable: 'VARCHAR',
  // DuckDB prints any number of hours, but reads only nine digits of them.
  write: (value) => `CASE WHEN abs(${part('hour', value)}) < 1000000000 THEN CAST(${value} AS VARCHAR)
    ELSE ${part('year', value)} || ' years ' || ${part('month', value)} || ' months ' || ${part('day', value)} || ' days '
      || ${part('hour', value)} || ' hours ' || ${part('minute', value)} || ' minutes '
      || ${part('microsecond', value)} || ' microseconds' END`,
  // Parquet has three unsigned 32-bit numbers: months, days and milliseconds.
  isLost: (value) => `(least(${['year', 'month', 'day'].map((name) => part(name, value)).join(', ')}) < 0
    OR ${microseconds(value)} NOT BETWEEN 0 AND ${(2 ** 32 - 1) * 1000} OR ${part('microsecond', value)} % 1000 <> 0)`,
};

const TIME_WITH_ZONE: Misfit = {
  portable: 'VARCHAR',
  // DuckDB prints the offset +01:00:30 as +01:30.
  write(value) {
    const seconds = `abs(${part('timezone', value)})`;
    return `CASE WHEN ${seconds} % 60 = 0 THEN CAST(${value} AS VARCHAR)
      ELSE CAST(${value} AS TIME) || CASE WHEN ${part('timezone', value)} < 0 THEN '-' ELSE '+' END
        || make_time(${seconds} // 3600, ${seconds} // 60 % 60, ${seconds} % 60) END`;
  },
  isLost: (value) => `${part('timezone', value)} <> 0`,
};

/** Parquet gets a DOUBLE for these. */
const wideInteger = (storage: string): Misfit => ({
  portable: 'DECIMAL(38,0)',
  isLost: (value) => `TRY_CAST(CAST(${value} AS DOUBLE) AS ${storage}) IS DISTINCT FROM ${value}`,
});

const AS_TEXT: Misfit = { portable: 'VARCHAR' };

const MISFITS: ReadonlyMap<string, Misfit> = new Map([
  ['INTERVAL', INTERVAL],
  ['TIMETZ', TIME_WITH_ZONE],
  ['TIME WITH TIME ZONE', TIME_WITH_ZONE],
  ['HUGEINT', wideInteger('HUGEINT')],
  ['UHUGEINT', wideInteger('UHUGEINT')],
  ['BIGNUM', AS_TEXT],
  ['BIT', AS_TEXT],
]);

const misfitOf = (scalar: string): Misfit | undefined => (scalar.startsWith('ENUM(') ? AS_TEXT : MISFITS.get(scalar));

/** The type in which a Parquet file holds every value of `storage`. For most it is `storage` itself. */
export const portableStorage = (storage: string): string =>
  withScalars(storage, (scalar) => misfitOf(scalar)?.portable ?? scalar);

/** `value`, a column of type `storage`, in its portable type. */
export function toPortable(value: string, storage: string): string {
  const written = mapScalars(value, storage, (scalar, type) => misfitOf(type)?.write?.(scalar));
  return `CAST(${written ?? value} AS ${portableStorage(storage)})`;
}

/** The condition that Parquet would not give `value` back, if it were written as it is. Gives nothing if it always would. */
export function isLostInParquet(value: string, storage: string): string | undefined {
  return anyScalar(value, storage, (scalar, type) => misfitOf(type)?.isLost?.(scalar));
}
