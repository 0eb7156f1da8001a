import { syntaxOf, tokensOf } from '../../engine/syntax/tokens.js';
import { quoteText } from '../../pg/quote.js';
import type { SessionView } from '../../translate/plan.js';
import { argumentText, type WrittenOptions } from '../options.js';
import { duckdbReadsAsCsv } from './ownership.js';

function notify(session: SessionView, message: string): void {
  const fields = { hint: 'Say HEADER true or HEADER false.' };
  session.notify({ severity: 'NOTICE', condition: 'successful_completion', message, fields });
}

/** COPY's options that decide where a row ends, with the names that `read_csv` has for them. */
const ROW_OPTIONS = new Map([
  ['delimiter', 'delim'],
  ['separator', 'delim'],
  ...'delim sep quote escape new_line comment skip compression encoding auto_detect strict_mode null_padding max_line_size maximum_line_size'
    .split(' ')
    .map((name) => [name, name] as const),
]);

/** DuckDB does not say what it guessed, so the file's rows are counted again with no header. */
export async function reportGuessedHeader(
  session: SessionView,
  file: string,
  written: WrittenOptions,
  { columnCount, rowsRead }: { readonly columnCount: number; readonly rowsRead: number },
): Promise<void> {
  const columns = Array.from({ length: columnCount }, (_, index) => `c${index}: 'VARCHAR'`);
  const options = [...written.arguments].flatMap(([name, node]) => {
    const parameter = ROW_OPTIONS.get(name);
    return parameter ? `, "${parameter}" := ${quoteText(argumentText(node) ?? 'true')}` : [];
  });
  const fixed = `columns := {${columns.join(', ')}}, header := false, ignore_errors := true`;
  const [row] = await session.connection.rows(
    `SELECT count(*) FROM read_csv(${quoteText(file)}, ${fixed}${options.join('')})`,
  );
  const missing = Number(row?.[0]) - rowsRead;
  if (missing <= 0) return;
  const lines = missing === 1 ? 'one line was' : `${missing} lines were`;
  notify(session, `${lines} not loaded: without a HEADER option, DuckDB may take a file's first line for a header`);
}

/** A COPY in DuckDB's dialect runs as it is written, so all that is known is that DuckDB will guess. */
export function warnOfNativeGuess(sql: string, session: SessionView): void {
  if (!/copy/i.test(sql)) return;
  const tokens = tokensOf(sql);
  const words = tokens.map(syntaxOf);
  const from = words.indexOf('from');
  const file = tokens[from + 1];
  if (words[0] !== 'copy' || words[1] === '(' || from < 0 || file?.kind !== 'string') return;
  const options = words.slice(from + 2);
  const format = options.includes('format') ? tokens[from + 3 + options.indexOf('format')]?.value : undefined;
  if (!options.includes('header') && duckdbReadsAsCsv(file.value, format))
    notify(session, 'without a HEADER option, DuckDB may take the first line for a header and leave it out');
}
