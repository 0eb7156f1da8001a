import type { Notice } from '../pg/error.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { ParsedStatement, SessionView } from '../translate/plan.js';
import type { ResultColumn, TypedValue, Value } from '../types/sql-type.js';

export interface ResultRows extends AsyncIterable<readonly Value[]> {
  close(): void;
}

/** The result of a statement that has run to its end. The receiver must close its rows. */
export interface Outcome {
  readonly rowCount: number;
  readonly columns?: readonly ResultColumn[];
  readonly rows?: ResultRows;
}

/** All that the interpreter needs of a session. Statements run in that session's transaction. */
export interface SqlRunner {
  readonly session: SessionView;
  parse(sql: string): Promise<readonly ParsedStatement[]>;
  analyze<Result>(work: (analyzer: Analyzer) => Result): Promise<Result>;
  execute(statement: ParsedStatement, parameters: readonly TypedValue[]): Promise<Outcome>;
  notify(notice: Notice): void;
  /** Savepoints nest: the next two methods act on the innermost. */
  savepoint(): Promise<void>;
  rollbackToSavepoint(): Promise<void>;
  releaseSavepoint(): void;
  /** Ends the transaction and starts another, where that is allowed. */
  endTransaction(how: 'commit' | 'rollback', chain: boolean): Promise<void>;
  newCursorName(): string;
}
