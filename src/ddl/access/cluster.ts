/** How a statement changes roles and databases. The changes stay with its session until the transaction commits. */

import { toPgError } from '../../pg/error.js';
import { type Authority, denied } from '../../schema/authority.js';
import { type Cluster, changeBetween, type DatabaseRecord, reversed } from '../../schema/cluster.js';
import type { Role } from '../../schema/rights.js';
import type { TransactionHooks } from '../../store/transaction.js';
import type { SessionView } from '../../translate/plan.js';
import type { Definition } from '../definition.js';

export class ClusterChanges implements TransactionHooks {
  readonly #session: SessionView;
  /** The roles whose passwords have changed. */
  readonly names = new Set<string>();
  /** By their `passwordId`s. Some may have been rolled back since. */
  readonly passwords = new Map<string | undefined, string>();

  constructor(session: SessionView) {
    this.#session = session;
  }

  /** The gateway goes first, since it may refuse. If the rest of the transaction then fails, its part is undone. */
  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    const { cluster } = this.#session;
    const [changes, { roles }] = [cluster.pending, cluster.current];
    await cluster.link.request({ kind: 'change', changes });
    try {
      await commit();
    } catch (error) {
      await cluster.link.request({ kind: 'change', changes: reversed(changes) }).catch((failure: unknown) => {
        const message = `the transaction's changes to roles and databases stay: ${toPgError(failure).message}`;
        this.#session.notify({ severity: 'WARNING', condition: 'warning', message });
      });
      throw error;
    }
    cluster.pending = [];
    for (const name of this.names)
      await this.#savePassword(
        name,
        roles.find((role) => role.name === name),
      );
  }

  afterRollback(): void {
    this.#session.cluster.pending = [];
  }

  savepoint(): () => void {
    const { cluster } = this.#session;
    const { pending } = cluster;
    return () => {
      cluster.pending = pending;
    };
  }

  /** If the gateway fails, the old password no longer works either, since its id is out of date. */
  async #savePassword(name: string, role: Role | undefined): Promise<void> {
    const { id: roleId = '', passwordId } = role ?? {};
    const password = this.passwords.get(passwordId);
    const login = passwordId !== undefined && password !== undefined ? { roleId, passwordId, password } : undefined;
    if (passwordId !== undefined && !login) return;
    await this.#session.cluster.link.request({ kind: 'password', name, login }).catch((error: unknown) => {
      const message = `role "${name}" cannot log in, since its password was not saved: ${toPgError(error).message}`;
      this.#session.notify({ severity: 'WARNING', condition: 'warning', message });
    });
  }
}

export function changeCluster(ddl: Definition, change: (cluster: Cluster) => Partial<Cluster>): void {
  const before = ddl.cluster;
  const after = { ...before, ...change(before) };
  ddl.changedCluster = after;
  ddl.perform(async (execution) => {
    const { cluster, connection } = execution.session;
    // A transaction that has logged nothing counts as empty.
    await connection.run('SELECT 1');
    execution.transactionState(ClusterChanges);
    cluster.pending = [...cluster.pending, changeBetween(before, after)];
  });
}

export function putDatabase(ddl: Definition, record: DatabaseRecord): void {
  changeCluster(ddl, ({ databases }) => ({ databases: [...databases.filter(({ id }) => id !== record.id), record] }));
}

/** A user's full rights in a private database, and a role that they took on by those rights, count for nothing here. */
export function serverAuthority(authority: Authority): Authority {
  const { ofServer } = authority;
  if (!ofServer.mayAct) throw denied(`permission denied to act as role "${ofServer.current}"`);
  return ofServer;
}
