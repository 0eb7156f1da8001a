/** Guesses at why a file that a person saved does not load, and at the option that would fix it. */

import type { Field } from '../../types/sql-type.js';
import type { CopyOptions } from '../options.js';

/** A row that failed. */
export interface FailedRow {
  readonly options: CopyOptions;
  readonly columns: readonly Field[];
  readonly line: number;
  readonly rowText: string;
  /** The field that its type refused, if that is what happened. */
  readonly refused?: { readonly column: Field; readonly text: string };
}

const DELIMITERS = [
  { character: ';', name: 'semicolons', option: "DELIMITER ';'" },
  { character: ',', name: 'commas', option: "DELIMITER ','" },
  { character: '\t', name: 'tabs', option: "DELIMITER E'\\t'" },
  { character: '|', name: 'vertical bars', option: "DELIMITER '|'" },
];

/** Titles and headers are looked for only so far down. */
export const OPENING_LINES = 6;

function plain(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Whether a line reads as the names of the columns. */
export function namesColumns(rowText: string, columns: readonly Field[]): boolean {
  return plain(rowText) === plain(columns.map(({ name }) => name).join(''));
}

function fieldCount(rowText: string, delimiter: string): number {
  return rowText.replace(/"[^"]*"/g, '').split(delimiter).length;
}

function otherDelimiter({ options, columns, rowText }: FailedRow): string | undefined {
  const declared = /^sep=(.)$/.exec(rowText)?.[1];
  if (declared) return `Delete the "${rowText}" line, and use DELIMITER '${declared}'.`;
  if (fieldCount(rowText, options.delimiter) === columns.length) return undefined;
  const likely = DELIMITERS.find(
    ({ character }) => fieldCount(rowText, character) === columns.length && rowText.includes(character),
  );
  if (!likely) return undefined;
  const option =
    options.format === 'csv' ? likely.option : `FORMAT csv${likely.character === ',' ? '' : `, ${likely.option}`}`;
  return `The fields seem to be separated by ${likely.name}. Use ${option}.`;
}

function emptyRow({ options, rowText }: FailedRow): string | undefined {
  const empty = rowText.replaceAll(options.delimiter, '').replaceAll('\x1a', '').trim() === '';
  return empty ? 'The line is empty. COPY reads every line as a row, so delete it.' : undefined;
}

function headerAsData({ options, columns, line, rowText, refused }: FailedRow): string | undefined {
  const named = namesColumns(rowText, columns) || (refused && plain(refused.text) === plain(refused.column.name));
  if (named && line > 1)
    return 'This line names the columns. HEADER skips only line 1, so delete any title above it, and any repeat.';
  const hasOnlyWords =
    line === 1 && !options.header && !/\d/.test(rowText) && fieldCount(rowText, options.delimiter) === columns.length;
  return named || (hasOnlyWords && refused) ? 'The first line seems to name the columns. Add HEADER.' : undefined;
}

function title({ options, columns, line, rowText }: FailedRow): string | undefined {
  const filled = rowText.split(options.delimiter).filter(Boolean).length;
  const likely = line <= OPENING_LINES && columns.length > 1 && filled === 1 && /^\W*\p{L}/u.test(rowText);
  return likely ? 'The line looks like a title. Delete the lines above the column names, and use HEADER.' : undefined;
}

function spelling({ options, refused }: FailedRow): string | undefined {
  if (!refused) return undefined;
  const text = refused.text.trim();
  if (text === '' && options.null !== '') return "To read an empty field as NULL, add NULL ''.";
  if (refused.text === '' && options.format === 'csv')
    return `To read "" as NULL, add FORCE_NULL (${refused.column.name}).`;
  if (/^(null|none|nan|n\/?a|#n\/a|\\n|-)$/i.test(text)) return `To read this as NULL, add NULL '${text}'.`;
  if (options.format === 'text' && /^".*"$/.test(text)) return 'Only FORMAT csv reads quotes.';
  if (refused.column.type.category !== 'N') return undefined;
  if (/^[+-]?[\d.,'\s]*\d[,'\s]\d[\d.,'\s]*$/.test(text)) {
    return (
      'Numbers need a decimal point, not a decimal comma, and no thousands separators. ' +
      'Save the file so, or load the column as text and convert it with replace().'
    );
  }
  return /[\p{Sc}%]/u.test(text)
    ? 'Numbers cannot carry a currency or percent sign. Save them as plain numbers.'
    : undefined;
}

function extraFields({ options, columns, rowText, refused }: FailedRow): string | undefined {
  if (refused || fieldCount(rowText, options.delimiter) <= columns.length) return undefined;
  if (rowText.endsWith(options.delimiter)) return 'The line ends in a delimiter, which starts one more field.';
  const commas = options.delimiter === ',' && /\d,\d/.test(rowText) ? ' Decimal commas split a number in two.' : '';
  return `A value that holds the delimiter must be ${options.format === 'csv' ? 'quoted' : 'escaped'}.${commas}`;
}

const GUESSES = [emptyRow, otherDelimiter, headerAsData, title, spelling, extraFields];

export function hintFor(row: FailedRow): string | undefined {
  return GUESSES.map((guess) => guess(row)).find((hint) => hint !== undefined);
}
