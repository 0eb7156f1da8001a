/** Makes a definition's tree. The translator resolves the names and types, and what it found is read from its trace. */

import type { Node, SelectStmt } from '@pgsql/types';
import { type DefinitionTree, objectsIn } from '../../schema/definition-tree.js';
import type { Edit, Relation, Schema } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { kindOf } from '../../translate/parse/nodes.js';
import { select } from '../../translate/query/select.js';
import { rootScope } from '../../translate/root-scope.js';
import { type Names, NO_NAMES, type Scope, Trace } from '../../translate/scope.js';
import type { SqlType } from '../../types/sql-type.js';
import { labelled } from './constants.js';
import { term } from './expressions.js';
import type { Place, Resolution } from './place.js';
import { query } from './query.js';

const CALLS = new Set(['FuncCall', 'CoalesceExpr', 'MinMaxExpr', 'SQLValueFunction']);

type Times = Resolution['times'];

function start(outer: Analyzer, names: Names, times: Times): Place {
  const trace = new Trace();
  return {
    resolution: { trace, columns: new Map(), ranges: new Map(), rowTypes: new Set(), times, lastItem: 0, term, query },
    scope: { ...rootScope(outer.apart(), 'SELECT', names), trace },
    query: { items: [] },
    indent: 0,
  };
}

export function callsUserFunction(schema: Schema, tree: DefinitionTree): boolean {
  return objectsIn(tree).some((oid) => schema.objectWithOid(oid)?.kind === 'function');
}

function finished(tree: DefinitionTree, { scope }: Place): DefinitionTree {
  const { schema, searchPath } = scope.analyzer.session;
  return callsUserFunction(schema, tree) ? { ...tree, searchPath } : tree;
}

export function queryTree(analyzer: Analyzer, node: SelectStmt, times?: Times): DefinitionTree {
  const place = start(analyzer, NO_NAMES, times);
  const { keys } = place.resolution.trace;
  select(node, place.scope);
  const parts = query(node, place, { names: 'view' });
  return finished({ parts, keys: keys.size > 0 ? [...keys] : undefined }, place);
}

/** `scope` has the table's columns, and `type` is what the expression must give. */
export function expressionTree(
  { analyzer, ranges, columns }: Scope,
  node: Node,
  type: SqlType,
  times?: Times,
): DefinitionTree {
  const place = start(analyzer, { ranges, columns }, times);
  return finished({ parts: labelled(node, type, place).parts, isCall: CALLS.has(kindOf(node)) || undefined }, place);
}

/** The schema to translate a stored view in. This session's temporary tables, and what is yet to be filled, do not count. */
export function schemaSeenBy(view: Relation, schema: Schema): Schema {
  const edits = schema.relations.flatMap((object): Edit[] => {
    if (isTemporary(object) && !isTemporary(view)) return [{ action: 'remove', object }];
    return object.unpopulated ? [{ action: 'put', object: { ...object, unpopulated: false } }] : [];
  });
  return edits.length > 0 ? schema.with(edits) : schema;
}
