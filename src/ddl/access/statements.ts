/** The rows of ddl/statements.ts about roles and privileges. Each checks for itself who may run it. */

import type { AlterOwnerStmt, GrantRoleStmt, GrantStmt } from '@pgsql/types';
import { objectWord } from '../objects.js';
import { alterDatabase, alterDatabaseSettings } from './databases.js';
import { alterDefaults, grant } from './grants.js';
import { alterOwner, dropOwned, reassignOwned } from './ownership.js';
import { alterRole, alterRoleSettings, createRole, dropRoles, grantRoles } from './roles.js';

export const ACCESS_STATEMENTS = {
  CreateRoleStmt: { tag: 'CREATE ROLE', define: createRole },
  AlterRoleStmt: { tag: 'ALTER ROLE', define: alterRole },
  AlterRoleSetStmt: { tag: 'ALTER ROLE', define: alterRoleSettings },
  AlterDatabaseStmt: { tag: 'ALTER DATABASE', define: alterDatabase },
  AlterDatabaseSetStmt: { tag: 'ALTER DATABASE', define: alterDatabaseSettings },
  DropRoleStmt: { tag: 'DROP ROLE', define: dropRoles },
  GrantRoleStmt: {
    tag: ({ is_grant }: GrantRoleStmt) => (is_grant ? 'GRANT ROLE' : 'REVOKE ROLE'),
    define: grantRoles,
  },
  GrantStmt: { tag: ({ is_grant }: GrantStmt) => (is_grant ? 'GRANT' : 'REVOKE'), define: grant },
  AlterDefaultPrivilegesStmt: { tag: 'ALTER DEFAULT PRIVILEGES', define: alterDefaults },
  AlterOwnerStmt: { tag: ({ objectType }: AlterOwnerStmt) => `ALTER ${objectWord(objectType)}`, define: alterOwner },
  ReassignOwnedStmt: { tag: 'REASSIGN OWNED', define: reassignOwned },
  DropOwnedStmt: { tag: 'DROP OWNED', define: dropOwned },
};
