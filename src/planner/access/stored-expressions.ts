/** The expressions of tables and domains call functions and use sequences with the rights of the role that sets them off. */

import { domainExpressions } from '../../ddl/domain-expressions.js';
import { definitionsOf } from '../../ddl/resolved/trees.js';
import { objectsIn } from '../../schema/definition-tree.js';
import type { Column, Relation, StoredExpression } from '../../schema/model.js';
import type { SqlType } from '../../types/sql-type.js';
import { requireOnSequence } from './calls.js';
import type { Check } from './check.js';
import { checkRoutine } from './routines.js';

function checkCalls(check: Check, { tree }: StoredExpression): void {
  // Only a tree that calls the user's functions has a search path.
  if (!tree?.searchPath) return;
  for (const object of objectsIn(tree).map((oid) => check.authority.schema.objectWithOid(oid)))
    if (object?.kind === 'function')
      checkRoutine(check.with({ isResolved: true, compiled: [], bodyPath: tree.searchPath }), object);
}

/** For a value that is converted to the type. */
export function checkDomains(check: Check, { domain, element, fields = [] }: SqlType): void {
  for (let one = domain; one; one = one.base) {
    const declared = check.authority.schema.objectWithOid(one.oid);
    if (declared?.kind === 'type') for (const stored of domainExpressions(declared)) checkCalls(check, stored);
  }
  for (const inner of [element, ...fields.map(({ type }) => type)]) if (inner) checkDomains(check, inner);
}

export function checkDefault(check: Check, { oid }: Relation, column: Column): void {
  const { default: fallback, identity } = column;
  if (!fallback || identity) return;
  const named = fallback.tree ? objectsIn(fallback.tree) : [];
  for (const sequence of check.authority.schema.sequences)
    if (named.includes(sequence.oid) || (sequence.ownedBy?.table === oid && sequence.ownedBy.column === column.name))
      requireOnSequence(check, sequence, ['USAGE', 'UPDATE']);
  // A match by chance costs only speed.
  check.findings.asksForRole ||= /user|role/i.test(fallback.source);
  checkCalls(check, fallback);
}

/** Its checks, generated columns and index expressions, and the domains of the columns that are written. */
export function checkNewRows(check: Check, table: Relation, written: readonly Column[]): void {
  if (check.authority.schema.functions.length === 0) return;
  for (const { stored, column } of definitionsOf(table))
    if (stored !== table.definition && stored !== column?.default) checkCalls(check, stored);
  for (const { type } of written) checkDomains(check, type);
}
