import { PgError } from '../../pg/error.js';

/**
 * - `single`: an implicit transaction. It lasts for one exchange: a Query, or the messages up to a Sync.
 * - `joined`: the same for a Query of several statements, which counts as a block for SET LOCAL and DECLARE.
 * - `block`: after BEGIN.
 * - `failed`: a block after an error.
 */
export type TransactionState = 'idle' | 'single' | 'joined' | 'block' | 'failed';

export type TransactionEvent = 'statement' | 'join' | 'begin' | 'end' | 'error' | 'recover';

/** An event that a state does not list leaves it as it is. */
const TRANSITIONS: Readonly<Record<TransactionState, Partial<Record<TransactionEvent, TransactionState>>>> = {
  idle: { statement: 'single' },
  single: { join: 'joined', begin: 'block', end: 'idle', error: 'idle' },
  joined: { begin: 'block', end: 'idle', error: 'idle' },
  block: { end: 'idle', error: 'failed' },
  failed: { end: 'idle', recover: 'block' },
};

/** As ReadyForQuery reports it. */
export const STATUS = { idle: 'I', single: 'I', joined: 'I', block: 'T', failed: 'E' } as const;

export function needsBlock(command: string): PgError {
  return new PgError('no_active_sql_transaction', `${command} can only be used in transaction blocks`);
}

export function nextState(state: TransactionState, event: TransactionEvent): TransactionState {
  return TRANSITIONS[state][event] ?? state;
}
