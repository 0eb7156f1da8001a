import type { Node } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { type Encoding, findEncoding } from '../types/encoding.js';

const FORMATS = ['text', 'csv', 'binary', 'parquet'] as const;

/** Column names, or `*` for all. */
export type ColumnChoice = readonly string[] | '*';

export interface CopyOptions {
  readonly format: (typeof FORMATS)[number];
  /** Single ASCII characters, as are `quote` and `escape`. */
  readonly delimiter: string;
  readonly quote: string;
  readonly escape: string;
  readonly null: string;
  readonly header: boolean | 'match';
  /** Absent for the client's own. */
  readonly encoding?: Encoding;
  readonly forceQuote: ColumnChoice;
  readonly forceNull: ColumnChoice;
  readonly forceNotNull: ColumnChoice;
}

/** The options that only CSV has: what PostgreSQL calls each in its errors, and the direction that it needs. */
const CSV_ONLY: readonly (readonly [name: string, label: string, direction?: 'FROM' | 'TO'])[] = [
  ['quote', 'quote'],
  ['escape', 'escape'],
  ['force_quote', 'force quote', 'TO'],
  ['force_not_null', 'force not null', 'FROM'],
  ['force_null', 'force null', 'FROM'],
];

const NAMES = new Set([
  'format',
  'freeze',
  'delimiter',
  'null',
  'header',
  'encoding',
  ...CSV_ONLY.map(([name]) => name),
]);
export const isPostgresOption = (name: string): boolean => NAMES.has(name);

const BOOLEANS = new Map(Object.entries({ true: true, on: true, 1: true, false: false, off: false, 0: false }));

function invalid(message: string): PgError {
  return new PgError('invalid_parameter_value', message);
}

function refused(message: string): PgError {
  return new PgError('feature_not_supported', message);
}

/** The text of an option's argument, unless that is a list. */
export function argumentText(node: Node | undefined): string | undefined {
  if (!node) return undefined;
  if ('String' in node) return node.String.sval ?? '';
  if ('Integer' in node) return String(node.Integer.ival ?? 0);
  if ('Float' in node) return node.Float.fval;
  return 'Boolean' in node ? String(node.Boolean.boolval ?? false) : undefined;
}

export function namesOf(nodes: readonly Node[] = []): string[] {
  return nodes.map((node) => argumentText(node) ?? '');
}

/** The options as they were written, in the old syntax or the new. */
export class WrittenOptions {
  readonly arguments = new Map<string, Node | undefined>();

  constructor(nodes: readonly Node[] = []) {
    for (const node of nodes) {
      const { defname = '', arg } = 'DefElem' in node ? node.DefElem : {};
      if (this.arguments.has(defname)) throw new PgError('syntax_error', 'conflicting or redundant options');
      this.arguments.set(defname, arg);
    }
  }

  has(name: string): boolean {
    return this.arguments.has(name);
  }

  text(name: string): string | undefined {
    const text = argumentText(this.arguments.get(name));
    if (text === undefined && this.has(name)) throw new PgError('syntax_error', `${name} requires a parameter`);
    return text;
  }

  flag(name: string, alternative = ''): boolean {
    if (!this.arguments.get(name)) return this.has(name);
    const value = BOOLEANS.get(this.text(name)?.toLowerCase() ?? '');
    if (value === undefined) throw new PgError('syntax_error', `${name} requires a Boolean value${alternative}`);
    return value;
  }

  columns(name: string): ColumnChoice {
    const node = this.arguments.get(name);
    if (!this.has(name)) return [];
    if (node && 'A_Star' in node) return '*';
    if (node && 'List' in node) return namesOf(node.List.items);
    throw invalid(`argument to option "${name}" must be a list of column names`);
  }

  character(name: string, fallback: string): string {
    const text = this.text(name) ?? fallback;
    if (Buffer.byteLength(text) !== 1) throw refused(`COPY ${name} must be a single one-byte character`);
    return text;
  }
}

function checkCombination(written: WrittenOptions, { format, header }: CopyOptions, direction: 'FROM' | 'TO'): void {
  if (format === 'binary' || format === 'parquet') {
    const textual = ['delimiter', 'null'].find((name) => written.has(name));
    if (textual)
      throw new PgError('syntax_error', `cannot specify ${textual.toUpperCase()} in ${format.toUpperCase()} mode`);
    if (header) throw refused(`cannot specify HEADER in ${format.toUpperCase()} mode`);
  }
  if (header === 'match' && direction === 'TO') throw refused('cannot use "match" with HEADER in COPY TO');
  for (const [name, label, needed = direction] of CSV_ONLY) {
    if (written.has(name) && format !== 'csv') throw refused(`COPY ${label} available only in CSV mode`);
    if (written.has(name) && needed !== direction) throw refused(`COPY ${label} only available using COPY ${needed}`);
  }
}

function checkCharacters({ format, delimiter, quote, null: nullText }: CopyOptions): void {
  if (/[\r\n]/.test(delimiter)) throw invalid('COPY delimiter cannot be newline or carriage return');
  if (/[\r\n]/.test(nullText)) throw invalid('COPY null representation cannot use newline or carriage return');
  if (format === 'text' && /[\\.a-z\d]/.test(delimiter)) throw invalid(`COPY delimiter cannot be "${delimiter}"`);
  if (format === 'csv' && delimiter === quote) throw invalid('COPY delimiter and quote must be different');
  if (/[\r\n]/.test(quote)) throw invalid('COPY quote cannot be newline or carriage return');
  if (nullText.includes(delimiter)) throw refused('COPY delimiter must not appear in the NULL specification');
  if (format === 'csv' && nullText.includes(quote))
    throw refused('CSV quote character must not appear in the NULL specification');
}

function readEncoding(name: string | undefined): Encoding | undefined {
  const encoding = name === undefined ? undefined : findEncoding(name);
  if (encoding || name === undefined) return encoding;
  const hint = /utf.?(16|32)/i.test(name) ? 'PostgreSQL has no UTF-16 or UTF-32. Save the file as UTF-8.' : undefined;
  throw invalid('argument to option "encoding" must be a valid encoding name').with({ hint });
}

export function readOptions(written: WrittenOptions, direction: 'FROM' | 'TO'): CopyOptions {
  const unknown = [...written.arguments.keys()].find((name) => !NAMES.has(name));
  if (unknown !== undefined) throw new PgError('syntax_error', `option "${unknown}" not recognized`);
  const formatName = written.text('format') ?? 'text';
  const format = FORMATS.find((name) => name === formatName);
  if (!format) throw invalid(`COPY format "${formatName}" not recognized`);
  // FREEZE is a hint about PostgreSQL's storage, so it is checked and has no effect.
  written.flag('freeze');
  const quote = written.character('quote', '"');
  const matches = argumentText(written.arguments.get('header'))?.toLowerCase() === 'match';
  const options: CopyOptions = {
    format,
    quote,
    delimiter: written.character('delimiter', format === 'csv' ? ',' : '\t'),
    escape: written.character('escape', quote),
    null: written.text('null') ?? (format === 'csv' ? '' : '\\N'),
    header: matches ? 'match' : written.flag('header', ' or "match"'),
    encoding: readEncoding(written.text('encoding')),
    forceQuote: written.columns('force_quote'),
    forceNull: written.columns('force_null'),
    forceNotNull: written.columns('force_not_null'),
  };
  checkCombination(written, options, direction);
  checkCharacters(options);
  return options;
}

export function isChosen(choice: ColumnChoice, name: string): boolean {
  return choice === '*' || choice.includes(name);
}
