/** A new expression or query in the form in which it is stored. */

import type { Node } from '@pgsql/types';
import type { DefinitionTree } from '../schema/definition-tree.js';
import type { Relation, StoredExpression } from '../schema/model.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { Expr } from '../translate/expr.js';
import { findAll, namesOf } from '../translate/parse/nodes.js';
import type { SessionView } from '../translate/plan.js';
import { tableRange } from '../translate/query/relations.js';
import { rootScope } from '../translate/root-scope.js';
import { namesOfRanges, type Scope } from '../translate/scope.js';
import { type Owner, printTree } from './printing/print.js';
import { expressionTree } from './resolved/resolve.js';

/** Where a table's own columns, and nothing else, can be named. */
export function rowScope(analyzer: Analyzer, clause: string, table?: Relation): Scope {
  return rootScope(analyzer, clause, table && namesOfRanges(tableRange(table, undefined)));
}

export function withTree(session: SessionView, owner: Owner, sql: string, tree: DefinitionTree): StoredExpression {
  return { source: printTree(session, owner, tree, { layout: 'plain' }), sql, tree };
}

export function storedExpression(node: Node, scope: Scope, value: Expr): StoredExpression {
  return withTree(scope.analyzer.session, { columns: [] }, value.sql.text, expressionTree(scope, node, value.type));
}

export function columnsIn(node: Node, table: Relation): string[] {
  const names = findAll(node, 'ColumnRef').map(({ fields }) => namesOf(fields).at(-1));
  return [...new Set(names)].flatMap((name) => table.columns.find((column) => column.name === name)?.name ?? []);
}
