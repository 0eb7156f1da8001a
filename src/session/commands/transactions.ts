import type { TransactionStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { needsBlock } from '../transaction/states.js';
import { action, warn } from './action.js';
import { setTransactionModes } from './set.js';

const MODES = ['transaction_isolation', 'transaction_read_only', 'transaction_deferrable'];

/** The modes with which AND CHAIN began each session's block. */
const chainedModes = new WeakMap<Session, readonly (readonly [string, string])[]>();

function begin(session: Session, { options = [] }: TransactionStmt): void {
  if (session.transaction.inBlock) {
    warn(session, { condition: 'active_sql_transaction', message: 'there is already a transaction in progress' });
  }
  session.transaction.begin();
  setTransactionModes(session, options, '', true);
}

function end(session: Session, wanted: 'COMMIT' | 'ROLLBACK', chain: boolean): Command {
  const { transaction, settings } = session;
  return {
    kind: 'command',
    async run() {
      if (!transaction.inBlock) {
        if (chain) throw needsBlock(`${wanted} AND CHAIN`);
        warn(session, { condition: 'no_active_sql_transaction', message: 'there is no transaction in progress' });
      }
      const command = transaction.state === 'failed' ? 'ROLLBACK' : wanted;
      // An error undoes what BEGIN and SET chose, but not what came down the chain.
      const inherited = transaction.isRolledBack ? chainedModes.get(session) : undefined;
      const modes = chain ? (inherited ?? MODES.map((mode) => [mode, settings.value(mode)] as const)) : [];
      chainedModes.delete(session);
      await (command === 'COMMIT' ? transaction.commit() : transaction.rollback());
      if (chain) {
        chainedModes.set(session, modes);
        transaction.startStatement();
        transaction.begin();
        for (const [mode, value] of modes) settings.set(mode, value, true);
      }
      return { command };
    },
  };
}

export function controlTransaction(session: Session, node: TransactionStmt): Command {
  const { transaction } = session;
  const { savepoint_name: name = '', chain = false } = node;
  const inBlock = (tag: string, spelling: string, act: () => unknown): Command =>
    action(tag, () => {
      if (!transaction.inBlock) throw needsBlock(spelling);
      return act();
    });
  switch (node.kind) {
    case 'TRANS_STMT_BEGIN':
      return action('BEGIN', () => begin(session, node));
    case 'TRANS_STMT_START':
      return action('START TRANSACTION', () => begin(session, node));
    case 'TRANS_STMT_COMMIT':
      return end(session, 'COMMIT', chain);
    case 'TRANS_STMT_ROLLBACK':
      return end(session, 'ROLLBACK', chain);
    case 'TRANS_STMT_SAVEPOINT':
      return inBlock('SAVEPOINT', 'SAVEPOINT', () => transaction.savepoint(name));
    case 'TRANS_STMT_RELEASE':
      return inBlock('RELEASE', 'RELEASE SAVEPOINT', () => transaction.release(name));
    case 'TRANS_STMT_ROLLBACK_TO':
      return inBlock('ROLLBACK', 'ROLLBACK TO SAVEPOINT', () => transaction.rollbackTo(name));
    case 'TRANS_STMT_PREPARE':
      return action('PREPARE TRANSACTION', async () => {
        // As in PostgreSQL, it ends the transaction even when it fails.
        chainedModes.delete(session);
        await transaction.rollback();
        throw unsupported('two-phase commit');
      });
    default:
      throw unsupported('two-phase commit');
  }
}
