import { type ParseArgsConfig, parseArgs } from 'node:util';
import type { Flags } from '../config/load.js';
import { KEYS, type Source } from '../config/schema.js';

const OWN_FLAGS: readonly Source[] = [
  {
    flag: 'config',
    env: 'CONFIG',
    value: 'FILE',
    help: 'YAML configuration (default ./duckgres.yaml, where it exists)',
  },
  { env: 'USER', help: 'name of one account (default postgres)' },
  { env: 'PASSWORD', help: "that account's password" },
  { flag: 'from', value: 'DIR', help: 'with "extensions install": take the files under DIR' },
  { flag: 'version', help: 'print the version' },
  { flag: 'help', help: 'print this text' },
];

const SOURCES: readonly Source[] = [
  ...KEYS.flatMap(({ source, fallback }) => {
    const shown = typeof fallback === 'string' || typeof fallback === 'number' || fallback === true;
    return source ? [{ ...source, help: shown ? `${source.help} (default ${fallback})` : source.help }] : [];
  }),
  ...OWN_FLAGS,
];

/** Reads flags as Go programs do: with one dash or two, and a switch may be given as `-name=false`. */
export function readFlags(args: readonly string[]): { flags: Flags; words: string[] } {
  const options: NonNullable<ParseArgsConfig['options']> = {};
  for (const { flag, repeatable } of SOURCES)
    if (flag) options[flag] = { type: 'string', multiple: repeatable ?? false };
  const spelled = args.map((arg) => {
    const [, name, value] = /^--?([a-z][\w-]*)(=.*)?$/s.exec(arg === '-h' ? '-help' : arg) ?? [];
    if (!name) return arg;
    const source = SOURCES.find(({ flag }) => flag === name);
    if (!source) throw new Error(`unknown flag --${name}; see duckgres --help`);
    return `--${name}${value ?? (source.value ? '' : '=true')}`;
  });
  const { values, positionals } = parseArgs({ args: spelled, options, allowPositionals: true });
  return { flags: values, words: positionals };
}

export function helpText(): string {
  const line = (left: string, help: string): string => `  ${left.padEnd(35)}${help}`;
  return [
    'A PostgreSQL-compatible server that runs your SQL on DuckDB.',
    '',
    'Usage: duckgres [flags]',
    '       duckgres [flags] FILE…    serves CSV, TSV, JSON, Parquet, DuckDB and SQLite files, and folders, read-only',
    '       duckgres extensions install [--from DIR] [flags]',
    '       duckgres import POSTGRES_URL [--schema NAME]... [--table NAME]... [--replace]',
    '',
    'Flags:',
    ...SOURCES.flatMap(({ flag, value = '', help }) => (flag ? [line(`--${flag} ${value}`, help)] : [])),
    '',
    'Environment:',
    ...SOURCES.flatMap(({ env, help }) => (env ? [line(`DUCKGRES_${env}`, help)] : [])),
    '',
    'Flags win over the environment, and that over the file. duckgres.example.yaml shows every key.',
  ].join('\n');
}
