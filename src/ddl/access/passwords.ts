/** The gateway keeps the verifiers. A role's record has only a random id for its password, which a login must bring along. */

import { randomUUID } from 'node:crypto';
import { unsupported } from '../../pg/error.js';
import type { Role } from '../../schema/rights.js';
import type { Definition } from '../definition.js';
import { ClusterChanges } from './cluster.js';

/** Gives the role with that password, or with none. */
export function withPassword(ddl: Definition, role: Role, password: string | undefined): Role {
  if (!password && role.passwordId === undefined) return role;
  if (/^md5[\da-f]{32}$/.test(password ?? '')) throw unsupported('an MD5 hash as a password');
  const passwordId = password ? randomUUID() : undefined;
  ddl.perform(async (execution) => {
    const changes = execution.transactionState(ClusterChanges);
    changes.names.add(role.name);
    if (password) changes.passwords.set(passwordId, password);
  });
  return { ...role, passwordId };
}
