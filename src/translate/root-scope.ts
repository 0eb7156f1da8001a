import type { Analyzer } from './analyzer.js';
import { EXPRESSION_HANDLERS } from './expressions/handlers.js';
import { dispatch } from './parse/nodes.js';
import { withGroupedCalls } from './query/group-keys.js';
import { selectStatement } from './query/select-statement.js';
import { callOf } from './routines/call.js';
import { detachedScope, type Names, type Scope, type Walker } from './scope.js';

const WALKER: Walker = {
  expression: (node, scope) => dispatch(EXPRESSION_HANDLERS, node, scope),
  select: (node, scope) => withGroupedCalls(scope.analyzer, node, () => selectStatement(node, scope)),
  call: callOf,
};

/** Where the translation of a statement, or of a stored expression, starts. */
export function rootScope(analyzer: Analyzer, clause: string, names?: Names): Scope {
  const scope = detachedScope({ analyzer, walker: WALKER }, clause, names);
  return { ...scope, tables: analyzer.statement.tables ?? scope.tables };
}
