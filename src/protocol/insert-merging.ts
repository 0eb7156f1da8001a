import { ByteWriter } from '../pg/byte-writer.js';
import { InsertRows } from '../session/insert-rows.js';
import type { Portal } from '../session/portal.js';
import type { Bound, PreparedStatement } from '../session/statement.js';
import { writeCommandComplete, writeReadyForQuery, writeSignal } from '../wire/backend.js';
import type { Frame } from '../wire/frames.js';
import { readBind, readExecute, readParse, readTarget } from '../wire/frontend.js';
import type { ClientConnection } from './client-connection.js';
import { commandTag } from './replies.js';

const ONE_ROW_TAG = commandTag('INSERT', 1);

/** A place just after an Execute, where a batch of merged inserts can end. */
interface BatchEnd {
  readonly messages: number;
  readonly replyBytes: number;
  readonly rows: number;
  readonly unnamed: PreparedStatement | undefined;
  readonly beforeSync: boolean;
}

/** Looks through the received messages for more inserts of the same shape, and prepares their replies. It runs nothing. */
class InsertLookahead {
  readonly replies = new ByteWriter();
  readonly #connection: ClientConnection;
  readonly #rows: InsertRows;
  #unnamed: PreparedStatement | undefined;
  #bound: Bound | undefined;

  constructor(connection: ClientConnection, rows: InsertRows) {
    this.#connection = connection;
    this.#rows = rows;
    writeCommandComplete(this.replies, ONE_ROW_TAG);
  }

  async longestBatch(): Promise<BatchEnd | undefined> {
    const { inbox, session } = this.#connection;
    let end: BatchEnd | undefined;
    let spansCommit = false;
    for (let messages = 1, frame = inbox.peek(); frame; frame = inbox.peek(messages++)) {
      // A message that fails will fail again when the loop reaches it, and be reported then.
      if (!(await this.#read(frame).catch(() => false))) break;
      spansCommit ||= frame.kind === 'S' && !session.transaction.inBlock;
      if (frame.kind !== 'E') continue;
      const beforeSync = inbox.peek(messages)?.kind === 'S';
      // Rows that a Sync has acknowledged must not share a transaction with rows that may yet be rolled back.
      if (spansCommit && !beforeSync) continue;
      end = { messages, replyBytes: this.replies.length, rows: this.#rows.count, unnamed: this.#unnamed, beforeSync };
    }
    return end;
  }

  /** Gives false for a message that cannot be part of the batch. */
  async #read({ kind, body }: Frame): Promise<boolean> {
    const { session, decode } = this.#connection;
    switch (kind) {
      case 'P': {
        const { statement, sql, typeOids } = readParse(body, decode);
        if (statement !== '') return false;
        this.#unnamed = await session.planner.prepare(sql, typeOids);
        writeSignal(this.replies, 'ParseComplete');
        return true;
      }
      case 'B': {
        const message = readBind(body, decode);
        if (message.portal !== '') return false;
        const prepared = (message.statement === '' && this.#unnamed) || session.statements.get(message.statement);
        if (prepared.columns) return false;
        this.#bound = await session.planner.bindEncoded(prepared, message);
        writeSignal(this.replies, 'BindComplete');
        return this.#rows.accepts(this.#bound);
      }
      case 'D': {
        const target = readTarget(body, decode);
        writeSignal(this.replies, 'NoData');
        return target.kind === 'portal' && target.name === '' && this.#bound !== undefined;
      }
      case 'E':
        if (readExecute(body, decode).portal !== '' || !this.#bound) return false;
        this.#rows.add(this.#bound);
        this.#bound = undefined;
        writeCommandComplete(this.replies, ONE_ROW_TAG);
        return true;
      case 'S':
        writeReadyForQuery(this.replies, session.transaction.status);
        return this.#bound === undefined;
      default:
        return false;
    }
  }
}

/**
 * Runs a single-row INSERT and those pipelined behind it as one statement, and answers them all.
 * Gives false, with nothing changed, if there are none or the statement fails: the messages then run one by one.
 */
export async function mergeInserts(connection: ClientConnection, portal: Portal): Promise<boolean> {
  const { session, inbox, outbox, observer } = connection;
  if (connection.unmergeable > 0) {
    connection.unmergeable--;
    return false;
  }
  if (portal.name !== '' || portal.hasStarted || !inbox.peek(1) || !session.transaction.canUndoStatement) return false;
  const rows = InsertRows.startingWith(portal.bound);
  if (!rows) return false;
  const reader = new InsertLookahead(connection, rows);
  const end = await reader.longestBatch();
  if (!end) return false;
  if (!(await session.transaction.tryWrite(rows.merged(end.rows), end.beforeSync))) {
    connection.unmergeable = end.rows - 1;
    return false;
  }
  for (let left = end.messages; left > 0; left--) inbox.take();
  if (end.unnamed) session.statements.add('', end.unnamed);
  session.portals.drop(portal);
  outbox.out.raw(reader.replies.bytes.subarray(0, end.replyBytes));
  const { statement } = portal.bound;
  const report = { text: statement.text, seconds: session.completeStatement(statement, 1, end.rows), rows: 1 };
  for (let left = end.rows; left > 0; left--) observer.query(report);
  return true;
}
