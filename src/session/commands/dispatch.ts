import type { ParsedStatement } from '../../translate/plan.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { checkpoint } from './checkpoint.js';
import { positionedWrite } from './current-of.js';
import { closeCursor, declareCursor, fetchRows } from './cursors.js';
import { createDatabase, dropDatabase, renameDatabase } from './databases.js';
import { discard } from './discard.js';
import { doBlock } from './do.js';
import { listen, notify, unlisten } from './notifications.js';
import { createTableAsPrepared, deallocate, executePrepared, prepare } from './prepared.js';
import { setVariable } from './set.js';
import { showVariable } from './show.js';
import { controlTransaction } from './transactions.js';

/** The command for a statement that the session carries out itself; undefined for one that needs a plan. */
export function commandFor(
  session: Session,
  parsed: ParsedStatement,
  declared: readonly (SqlType | undefined)[],
): Command | Promise<Command> | undefined {
  const { node } = parsed;
  if (!node) return undefined;
  if ('TransactionStmt' in node) return controlTransaction(session, node.TransactionStmt);
  if ('VariableSetStmt' in node) return setVariable(session, node.VariableSetStmt);
  if ('VariableShowStmt' in node) return showVariable(session, node.VariableShowStmt, parsed);
  if ('DeclareCursorStmt' in node) return declareCursor(session, node.DeclareCursorStmt, parsed, declared);
  if ('FetchStmt' in node) return fetchRows(session, node.FetchStmt);
  if ('ClosePortalStmt' in node) return closeCursor(session, node.ClosePortalStmt);
  if ('PrepareStmt' in node) return prepare(session, node.PrepareStmt, parsed);
  if ('ExecuteStmt' in node) return executePrepared(session, node.ExecuteStmt, parsed);
  if ('CreateTableAsStmt' in node) return createTableAsPrepared(session, node.CreateTableAsStmt, parsed);
  if ('DeallocateStmt' in node) return deallocate(session, node.DeallocateStmt);
  if ('CheckPointStmt' in node) return checkpoint(session);
  if ('DiscardStmt' in node) return discard(session, node.DiscardStmt);
  if ('CreatedbStmt' in node) return createDatabase(session, node.CreatedbStmt);
  if ('DropdbStmt' in node) return dropDatabase(session, node.DropdbStmt);
  if ('RenameStmt' in node && node.RenameStmt.renameType === 'OBJECT_DATABASE')
    return renameDatabase(session, node.RenameStmt);
  if ('DoStmt' in node) return doBlock(session, node.DoStmt);
  if ('ListenStmt' in node) return listen(session, node.ListenStmt);
  if ('UnlistenStmt' in node) return unlisten(session, node.UnlistenStmt);
  if ('NotifyStmt' in node) return notify(session, node.NotifyStmt);
  return positionedWrite(session, parsed, declared);
}
