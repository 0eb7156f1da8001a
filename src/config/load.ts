import fs from 'node:fs';
import { readConfigFile } from './file.js';
import { expandHome } from './machine.js';
import { type CheckedConfig, checkConfig, KEYS } from './schema.js';

const DEFAULT_FILE = './duckgres.yaml';

export type Flags = Readonly<Record<string, string | boolean | readonly (string | boolean)[] | undefined>>;

interface Override {
  readonly path: readonly string[];
  readonly value: unknown;
  readonly origin: string;
}

function withValue(tree: unknown, [name, ...rest]: readonly string[], value: unknown): unknown {
  if (name === undefined) return value;
  const entries = new Map(typeof tree === 'object' && tree !== null ? Object.entries(tree) : []);
  return Object.fromEntries(entries.set(name, withValue(entries.get(name), rest, value)));
}

/** Kubernetes and Docker's links set `NAME_PORT=tcp://…` for each service, which may well be called duckgres. */
const SERVICE_ADDRESS = /^(tcp|udp|sctp):\/\//;

function fromEnvironment(env: NodeJS.ProcessEnv): Override[] {
  const { DUCKGRES_USER: user, DUCKGRES_PASSWORD: password } = env;
  if (user && !password) throw new Error('DUCKGRES_USER is set, so DUCKGRES_PASSWORD must be too');
  const account = password
    ? [{ path: ['users', user || 'postgres', 'password'], value: password, origin: 'DUCKGRES_USER' }]
    : [];
  const settings = KEYS.flatMap(({ path, source }) => {
    const origin = `DUCKGRES_${source?.env}`;
    const value = source?.env && env[origin];
    return value && !SERVICE_ADDRESS.test(value)
      ? [{ path, origin, value: source.repeatable ? value.split(',').map((item) => item.trim()) : value }]
      : [];
  });
  return [...settings, ...account];
}

function fromFlags(flags: Flags): Override[] {
  return KEYS.flatMap(({ path, source }) => {
    const value = source?.flag && flags[source.flag];
    return value === undefined ? [] : [{ path, value, origin: `--${source?.flag}` }];
  });
}

/** Flags win over the environment, and that over the file. */
export function loadConfig(
  flags: Flags,
  env: NodeJS.ProcessEnv,
): { config: CheckedConfig; warnings: readonly string[] } {
  const name = flags.config ?? (env.DUCKGRES_CONFIG || (fs.existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined));
  const file = name === undefined ? undefined : readConfigFile(expandHome(String(name)));
  const overrides = [...fromEnvironment(env), ...fromFlags(flags)];
  const merged = overrides.reduce<unknown>((tree, { path, value }) => withValue(tree, path, value), file?.values ?? {});
  const placeOf = (path: readonly string[]): string =>
    overrides.findLast((override) => override.path.every((part, k) => k >= path.length || part === path[k]))?.origin ??
    file?.placeOf(path) ??
    path.join('.');
  return { config: checkConfig(merged, placeOf), warnings: file?.warnings ?? [] };
}
