import type { DoStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { runBlock } from '../../plpgsql/interpreter.js';
import { parseBlock } from '../../plpgsql/parse.js';
import type { Outcome, ResultRows, SqlRunner } from '../../plpgsql/sql-runner.js';
import { constantText, optionsOf } from '../../translate/parse/nodes.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { chunkValues } from '../../types/chunk.js';
import type { TypedValue } from '../../types/sql-type.js';
import type { RowBuffer } from '../rows/row-buffer.js';
import type { Session } from '../session.js';
import { type Command, Statement } from '../statement.js';
import { countOf } from '../work.js';
import { action } from './action.js';

/** The zero byte keeps it apart from any savepoint that SQL can name. */
const SAVEPOINT = '\0block';

function resultRows(rows: RowBuffer): ResultRows {
  return {
    async *[Symbol.asyncIterator]() {
      for (let at = 0, slice = await rows.read(0, Infinity); slice; slice = await rows.read(at, Infinity)) {
        yield* chunkValues(slice.chunk).slice(slice.from, slice.to);
        at += slice.to - slice.from;
      }
    },
    close: () => rows.close(),
  };
}

async function execute(session: Session, parsed: ParsedStatement, parameters: readonly TypedValue[]): Promise<Outcome> {
  const types = parameters.map(({ type }) => type);
  session.context.recheckSchema();
  const bound = await session.planner.bind(new Statement(parsed, types), parameters);
  if (bound.plan.kind === 'procedure' && bound.plan.usesClient) throw unsupported('COPY with the client in a DO block');
  const result = await session.run(bound, false);
  await result.rows?.fillOrClose();
  return {
    rowCount: countOf(result) ?? 0,
    columns: result.columns ?? bound.plan.columns,
    rows: result.rows && resultRows(result.rows),
  };
}

function sqlRunner(session: Session): SqlRunner {
  const { context, interrupts, planner, transaction } = session;
  return {
    get format() {
      return context.format;
    },
    get signal() {
      return interrupts.signal;
    },
    parse: async (sql) => (await planner.parse(sql)).flatMap(({ parsed }) => parsed ?? []),
    execute: (parsed, parameters) => execute(session, parsed, parameters),
    notify: (notice) => context.notify(notice),
    savepoint: () => transaction.savepoint(SAVEPOINT),
    rollbackToSavepoint: () => transaction.rollbackTo(SAVEPOINT),
    releaseSavepoint: () => transaction.releaseIfPresent(SAVEPOINT),
  };
}

export function doBlock(session: Session, { args }: DoStmt, { text }: ParsedStatement): Command {
  return action('DO', async () => {
    const options = optionsOf(args);
    const language = constantText(options.get('language')?.arg) ?? 'plpgsql';
    if (language !== 'plpgsql') throw unsupported(`DO in the language ${language}`);
    const block = parseBlock(text, constantText(options.get('as')?.arg) ?? '');
    session.transaction.joinStatements();
    await runBlock(block, sqlRunner(session));
  });
}
