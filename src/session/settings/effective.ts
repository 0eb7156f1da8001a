import { type Encoding, encodingNamed } from '../../types/encoding.js';
import type { FormatSettings } from '../../types/sql-type.js';
import { DEFINITIONS, INTERVAL_STYLES } from './definitions.js';
import { readDateStyle, readNames } from './text-kinds.js';

/** The settings that decide how a statement is translated, run and printed. Plans are cached under this object. */
export interface EffectiveSettings {
  readonly format: FormatSettings;
  readonly encoding: Encoding;
  readonly searchPath: readonly string[];
  /** Those of DuckDB's own settings that have been set. */
  readonly engineSettings: ReadonlyMap<string, string>;
}

const ENGINE_SETTINGS = [...DEFINITIONS].filter(([, { engine }]) => engine).map(([key]) => key);

/** The keys of the settings that `effectiveSettings` reads. */
export const EFFECTIVE_KEYS: readonly string[] = [
  ...'timezone datestyle intervalstyle extra_float_digits bytea_output client_encoding search_path'.split(' '),
  // It decides which triggers are compiled into a write.
  'session_replication_role',
  // A plan has been checked against one role's privileges.
  'role',
  ...ENGINE_SETTINGS,
];

export function effectiveSettings(value: (key: string) => string, user: string): EffectiveSettings {
  const encoding = encodingNamed(value('client_encoding'));
  const role = value('role') === 'none' ? user : value('role');
  return {
    encoding,
    format: {
      ...readDateStyle(value('datestyle')),
      timeZone: value('timezone'),
      intervalStyle: INTERVAL_STYLES.find((style) => style === value('intervalstyle')) ?? 'postgres',
      extraFloatDigits: Number(value('extra_float_digits')),
      byteaOutput: value('bytea_output') === 'escape' ? 'escape' : 'hex',
      clientEncoding: encoding.name,
    },
    searchPath: readNames(value('search_path'), 'search_path').map((name) => (name === '$user' ? role : name)),
    engineSettings: new Map(ENGINE_SETTINGS.filter((key) => value(key) !== '').map((key) => [key, value(key)])),
  };
}
