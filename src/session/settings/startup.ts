import { PgError } from '../../pg/error.js';

/** Start-up parameters that are not settings. */
const NOT_SETTINGS = /^(user|database|options|replication|_pq_\..*)$/;

/** `options` is a command line of `-c name=value` and `--name=value`, in which a backslash escapes a space. */
function* optionSettings(options: string): Iterable<readonly [string, string]> {
  const words = (options.match(/(?:\\.|[^\s\\])+/gs) ?? []).map((word) => word.replace(/\\(.)/gs, '$1'));
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '-c') word += words.shift() ?? '';
    const [, name, value] = /^-[c-]([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined || value === undefined) {
      throw new PgError('syntax_error', `invalid command-line argument for server process: ${word}`, {
        hint: 'Write each option as -c name=value.',
      });
    }
    yield [name.replaceAll('-', '_'), value];
  }
}

/** The settings that a start-up packet asks for. Later ones win. */
export function startupSettings(parameters: Readonly<Record<string, string>>): (readonly [string, string])[] {
  if (!/^(false|off|no|0)$/i.test(parameters.replication ?? 'off')) {
    throw new PgError('feature_not_supported', 'replication connections are not supported');
  }
  return [
    ...optionSettings(parameters.options ?? ''),
    ...Object.entries(parameters).filter(([name]) => !NOT_SETTINGS.test(name)),
  ];
}
