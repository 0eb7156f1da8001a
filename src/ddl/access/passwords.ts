/** The gateway keeps the verifiers. A role's record has only a random number for its password, which a login must bring along. */

import { randomUUID } from 'node:crypto';
import { toPgError, unsupported } from '../../pg/error.js';
import { Authority } from '../../schema/authority.js';
import type { Role } from '../../schema/rights.js';
import type { SchemaTracker } from '../../schema/tracking.js';
import type { TransactionHooks } from '../../store/transaction.js';
import type { SessionView } from '../../translate/plan.js';
import type { Definition } from '../definition.js';

class PasswordChanges implements TransactionHooks {
  readonly #session: SessionView;
  readonly names = new Set<string>();
  /** By their numbers. Some may have been rolled back since. */
  readonly passwords = new Map<string | undefined, string>();
  schemas: SchemaTracker | undefined;

  constructor(session: SessionView) {
    this.#session = session;
  }

  /** If the gateway fails, the old password no longer works either, since its number is out of date. */
  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    const authority = new Authority(this.#session, await this.schemas?.current());
    await commit();
    for (const name of this.names) {
      const { id: roleId = '', passwordId } = authority.role(name) ?? {};
      const password = this.passwords.get(passwordId);
      const login = passwordId !== undefined && password !== undefined ? { roleId, passwordId, password } : undefined;
      if (passwordId !== undefined && !login) continue;
      await this.#session.gateway?.ask({ kind: 'password', name, login }).catch((error: unknown) => {
        const message = `role "${name}" cannot log in, since its password was not saved: ${toPgError(error).message}`;
        this.#session.notify({ severity: 'WARNING', condition: 'warning', message });
      });
    }
  }
}

/** Gives the role with that password, or with none. */
export function withPassword(ddl: Definition, role: Role, password: string | undefined): Role {
  if (!password && role.passwordId === undefined) return role;
  if (!ddl.analyzer.session.gateway)
    throw unsupported(
      'a password set by SQL on a server without a lake',
      'Add the user under "users:" in the configuration.',
    );
  if (/^md5[\da-f]{32}$/.test(password ?? '')) throw unsupported('an MD5 hash as a password');
  const passwordId = password ? randomUUID() : undefined;
  ddl.perform(async (execution) => {
    const changes = execution.transactionState(PasswordChanges);
    changes.schemas = execution.schemas;
    changes.names.add(role.name);
    if (password) changes.passwords.set(passwordId, password);
  });
  return { ...role, passwordId };
}
