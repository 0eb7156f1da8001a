import { quoteText } from '../../pg/quote.js';
import type { SessionView } from '../../translate/plan.js';
import { argumentText, type WrittenOptions } from '../options.js';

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
  session.notify({
    severity: 'NOTICE',
    condition: 'successful_completion',
    message:
      missing === 1
        ? 'one line was not loaded: without a HEADER option, DuckDB may take the first line for a header'
        : `${missing} lines were not loaded: without a HEADER option, DuckDB may take each file's first line for a header`,
    fields: { hint: 'Say HEADER true or HEADER false.' },
  });
}
