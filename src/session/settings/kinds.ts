import { PgError } from '../../pg/error.js';

/** What values a setting takes. They are held as `pg_settings` shows them. */
export interface Kind {
  readonly type: 'bool' | 'enum' | 'integer' | 'real' | 'string';
  readonly unit?: string;
  /** SET may give it several values; those of a list of `names` are quoted where need be. */
  readonly list?: 'words' | 'names';
  /** Checks a new value, and gives its canonical spelling. */
  parse(text: string, name: string, current: string): string;
  /** For SHOW, where that differs. */
  show?(value: string): string;
}

export const INT_MAX = 2 ** 31 - 1;

/** Largest first. */
const UNIT_FAMILIES: readonly ReadonlyMap<string, number>[] = [
  new Map(Object.entries({ TB: 2 ** 40, GB: 2 ** 30, MB: 2 ** 20, kB: 2 ** 10, B: 1 })),
  new Map(Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1, us: 0.001 })),
];

const NUMBER_WITH_UNIT = /^\s*(0x[\da-f]+|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(?:([a-z]+)\s*)?$/i;

export function invalidValue(name: string, text: string, fields?: { hint?: string; detail?: string }): PgError {
  return new PgError('invalid_parameter_value', `invalid value for parameter "${name}": "${text}"`, fields);
}

function readBoolean(text: string): 'on' | 'off' | undefined {
  if (/^(t|tr|tru|true|y|ye|yes|on|1)$/i.test(text)) return 'on';
  return /^(f|fa|fal|fals|false|n|no|of|off|0)$/i.test(text) ? 'off' : undefined;
}

export const BOOLEAN: Kind = {
  type: 'bool',
  parse(text, name) {
    const value = readBoolean(text);
    if (!value) throw new PgError('invalid_parameter_value', `parameter "${name}" requires a Boolean value`);
    return value;
  },
};

export const TEXT: Kind = { type: 'string', parse: (text) => text };

export function oneOf(choices: readonly string[], aliases: Readonly<Record<string, string>> = {}): Kind {
  return {
    type: 'enum',
    parse(text, name) {
      const word = text.toLowerCase();
      if (Object.hasOwn(aliases, word)) return aliases[word] ?? word;
      const choice = choices.find((known) => known === word || known === readBoolean(word));
      if (!choice) throw invalidValue(name, text, { hint: `Available values: ${choices.join(', ')}.` });
      return choice;
    },
  };
}

/** How many of a setting's own `unit`, such as `ms` or `8kB`, each unit of its family is worth. */
function unitsLike(unit: string | undefined): ReadonlyMap<string, number> {
  const [, times, base = ''] = /^(\d*)(.*)$/.exec(unit ?? '') ?? [];
  const family = UNIT_FAMILIES.find((units) => units.has(base)) ?? new Map<string, number>();
  const own = Number(times || 1) * (family.get(base) ?? 1);
  return new Map([...family].map(([name, size]) => [name, size / own]));
}

function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return Math.abs(value % 1) === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

function numberKind(type: 'integer' | 'real', min: number, max: number, unit: string | undefined): Kind {
  const units = unitsLike(unit);
  const unitNames = [...units.keys()].reverse().map((name) => `"${name}"`);
  const hint =
    unit && `Valid units for this parameter are ${unitNames.slice(0, -1).join(', ')}, and ${unitNames.at(-1)}.`;
  return {
    type,
    unit,
    parse(text, name) {
      const [, digits, givenUnit] = NUMBER_WITH_UNIT.exec(text) ?? [];
      if (digits === undefined) throw invalidValue(name, text);
      const scale = givenUnit === undefined ? 1 : units.get(givenUnit);
      if (scale === undefined) throw invalidValue(name, text, { hint });
      const value = type === 'integer' ? roundHalfEven(Number(digits) * scale) : Number(digits) * scale;
      if (type === 'integer' && Math.abs(value) > INT_MAX) {
        throw invalidValue(name, text, { hint: 'Value exceeds integer range.' });
      }
      if (value >= min && value <= max) return String(value);
      const range = `the valid range for parameter "${name}" (${min} .. ${max})`;
      throw new PgError('invalid_parameter_value', `${value}${unit ? ` ${unit}` : ''} is outside ${range}`);
    },
    show(value) {
      const count = Number(value);
      const largest = count > 0 && [...units].find(([, size]) => Number.isInteger(count / size));
      return largest ? `${count / largest[1]}${largest[0]}` : value;
    },
  };
}

export function integer(min = 0, max = INT_MAX, unit?: string): Kind {
  return numberKind('integer', min, max, unit);
}

export function real(min = 0, max = Number.MAX_VALUE, unit?: string): Kind {
  return numberKind('real', min, max, unit);
}

/** For a setting whose other values would change what SQL means, in ways that are not followed here. */
export function only(kind: Kind, supported: string): Kind {
  return {
    ...kind,
    parse(text, name, current) {
      const value = kind.parse(text, name, current);
      if (value === supported) return value;
      throw new PgError('feature_not_supported', `parameter "${name}" can only be "${supported}" on this server`);
    },
  };
}
