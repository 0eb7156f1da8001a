/**
 * A table or domain holds a copy of each function that its expressions call, and that copy runs for any role, on paths that no
 * statement names. So a role that is not a superuser may put there only functions that read and write nothing.
 */

import { PgError } from '../../pg/error.js';
import { denied } from '../../schema/authority.js';
import { type DefinitionTree, objectsIn } from '../../schema/definition-tree.js';
import type { Relation, Schema, UserFunction, UserType } from '../../schema/model.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { findAll, namesOf, qualifiedName } from '../../translate/parse/nodes.js';
import { parseExpression } from '../../translate/parse/parser.js';
import { bodyOf, ownSearchPath } from '../../translate/user-routines/body.js';
import type { Definition } from '../definition.js';
import { domainTrees } from '../domain-expressions.js';
import { definitionsOf } from '../resolved/trees.js';

const USES_STATE = /^(?:nextval|currval|setval|pg_sequence_last_value|set_config)$/;

function isPure(
  analyzer: Analyzer,
  schema: Schema,
  routine: UserFunction,
  path: readonly string[],
  seen: Set<number>,
): boolean {
  if (seen.has(routine.oid)) return true;
  seen.add(routine.oid);
  const { statements, isDynamic } = bodyOf(routine);
  const trees = [
    statements,
    routine.parameters.map((parameter) => parameter.default && parseExpression(parameter.default)),
  ];
  if (isDynamic || !statements.every((node) => 'SelectStmt' in node && !node.SelectStmt.intoClause)) return false;
  const writes = findAll(trees, 'CommonTableExpr').some(({ ctequery = {} }) => !('SelectStmt' in ctequery));
  if (writes || findAll(trees, 'RangeVar').length > 0) return false;
  const inner = ownSearchPath(routine, analyzer.session.user) ?? path;
  return findAll(trees, 'FuncCall').every(({ funcname }) => {
    const name = qualifiedName(namesOf(funcname));
    // A stored body may be translated again under another search path.
    const own = schema.functions.filter((other) => other.name === name.name);
    const isBuiltin =
      analyzer.registry.overloads(name.name).length > 0 && (name.schema ?? 'pg_catalog') === 'pg_catalog';
    const isFound = isBuiltin || schema.findFunctions(name, inner).length > 0;
    return isFound && !USES_STATE.test(name.name) && own.every((other) => isPure(analyzer, schema, other, inner, seen));
  });
}

function treesOf(owner: Relation | UserType): DefinitionTree[] {
  if (owner.kind === 'type') return domainTrees(owner);
  return definitionsOf(owner).flatMap(({ stored }) => (stored === owner.definition ? [] : (stored.tree ?? [])));
}

/** Each function that is not pure, by the OIDs of itself and of the table or domain that calls it. */
function impureCalls(analyzer: Analyzer, schema: Schema): Map<string, UserFunction> {
  const found = new Map<string, UserFunction>();
  for (const owner of schema.functions.length > 0 ? [...schema.relations, ...schema.types] : [])
    for (const tree of treesOf(owner))
      for (const routine of tree.searchPath ? objectsIn(tree).map((oid) => schema.objectWithOid(oid)) : []) {
        if (routine?.kind !== 'function') continue;
        try {
          if (isPure(analyzer, schema, routine, tree.searchPath ?? [], new Set())) continue;
        } catch (error) {
          if (!(error instanceof PgError)) throw error;
        }
        found.set(`${owner.oid} ${routine.oid}`, routine);
      }
  return found;
}

export function refuseImpureCalls({ analyzer, schema }: Definition, before: Schema): void {
  const now = impureCalls(analyzer, schema);
  const old = now.size > 0 ? impureCalls(analyzer, before) : now;
  for (const [key, { name }] of now)
    if (!old.has(key))
      throw denied(
        `permission denied: only a superuser may use ${name}() in the definition of a table or domain`,
        "There a function may use no table, no sequence and none of DuckDB's functions. A trigger may.",
      );
}
