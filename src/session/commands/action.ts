import { PgError } from '../../pg/error.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';

/** A command that gives nothing but its tag. */
export function action(command: string, act: () => unknown): Command {
  return {
    kind: 'command',
    async run() {
      await act();
      return { command };
    },
  };
}

/** The complaint about a command that makes no sense where its transaction ends with it; nothing elsewhere. */
export function outsideBlock({ transaction }: Session, command: string): PgError | undefined {
  return transaction.state === 'single' ? needsBlock(command) : undefined;
}

export function needsBlock(command: string): PgError {
  return new PgError('no_active_sql_transaction', `${command} can only be used in transaction blocks`);
}

export function warn({ context }: Session, { condition, message }: Pick<PgError, 'condition' | 'message'>): void {
  context.notify({ severity: 'WARNING', condition, message });
}
