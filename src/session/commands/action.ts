import type { PgError } from '../../pg/error.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { needsBlock } from '../transaction/states.js';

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

/** The error for a command that needs a transaction block, if the session is outside one. */
export function outsideBlock({ transaction }: Session, command: string): PgError | undefined {
  return transaction.state === 'single' ? needsBlock(command) : undefined;
}

export function warn({ context }: Session, { condition, message }: Pick<PgError, 'condition' | 'message'>): void {
  context.notify({ severity: 'WARNING', condition, message });
}
