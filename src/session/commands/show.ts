import type { VariableShowStmt } from '@pgsql/types';
import { quoteText } from '../../pg/quote.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { T } from '../../types/builtin.js';
import { chunkOf } from '../../types/chunk.js';
import type { Value } from '../../types/sql-type.js';
import { RowBuffer } from '../rows/row-buffer.js';
import { sourceOfChunks } from '../rows/row-source.js';
import type { Session } from '../session.js';
import { LISTED_SETTINGS } from '../settings/definitions.js';
import { unrecognizedSetting } from '../settings/settings.js';
import { type Command, Statement } from '../statement.js';

/** What DuckDB's SHOW lists. */
const LISTINGS = new Set(['tables', 'databases', 'schemas']);

function showing(session: Session, names: readonly string[], read: () => Promise<Value[][]>): Command {
  const types = names.map(() => T.text);
  return {
    kind: 'command',
    columns: names.map((name) => ({ name, type: T.text })),
    run: async () => ({
      command: 'SHOW',
      rows: new RowBuffer(sourceOfChunks([chunkOf(types, await read())]), session.context.spool),
    }),
  };
}

async function listing(session: Session, parsed: ParsedStatement): Promise<Command> {
  const bound = await session.planner.bind(new Statement({ ...parsed, node: undefined }), []);
  return { kind: 'command', columns: bound.plan.columns, run: (_, last) => session.run(bound, last) };
}

export function showVariable(
  session: Session,
  node: VariableShowStmt,
  parsed: ParsedStatement,
): Command | Promise<Command> {
  const { settings, context } = session;
  const { name = '' } = node;
  if (LISTINGS.has(name)) return listing(session, parsed);
  if (name === 'all') {
    const read = async (): Promise<Value[][]> =>
      LISTED_SETTINGS.map((one) => [one.name, settings.show(one.name) ?? '', null]);
    return showing(session, ['name', 'setting', 'description'], read);
  }
  const definition = settings.find(name);
  if (!definition) throw unrecognizedSetting(name);
  return showing(session, [definition.name], async () => {
    if (!definition.engine) return [[settings.show(name) ?? '']];
    await context.environment();
    return context.connection.rows(`SELECT current_setting(${quoteText(definition.name)})::VARCHAR`);
  });
}
