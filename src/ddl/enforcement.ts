/** Starts and stops the enforcement of a constraint that a table already has. */

import type { Constraint, Index, Relation } from '../schema/model.js';
import { withConstraint } from './constraints.js';
import type { Definition } from './definition.js';
import { reshape } from './reshape.js';
import { validateConstraint, validateIndex } from './validate.js';

/** The table with a changed constraint, and with its index to match if it is a key. */
function withEnforcement(table: Relation, constraint: Constraint): Relation {
  const follow = (index: Index): Index =>
    index.constraint === constraint.oid ? { ...index, unenforced: !constraint.enforced } : index;
  return { ...withConstraint(table, constraint), indexes: table.indexes.map(follow) };
}

/** Checks the rows that are there, and all that come. */
export function enforceConstraint(ddl: Definition, table: Relation, old: Constraint): void {
  const constraint = { ...old, enforced: true, optedOut: undefined, unvalidated: undefined };
  const after = withEnforcement(table, constraint);
  const index = after.indexes.find((candidate) => candidate.constraint === old.oid);
  if (index && !old.enforced) validateIndex(ddl, table, index);
  reshape(ddl, table, after);
  validateConstraint(ddl, after, constraint);
}

export function stopEnforcing(ddl: Definition, table: Relation, old: Constraint): void {
  reshape(ddl, table, withEnforcement(table, { ...old, enforced: false, optedOut: true, unvalidated: true }));
}
