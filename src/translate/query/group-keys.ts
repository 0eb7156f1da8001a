import type { Node, SelectStmt } from '@pgsql/types';
import type { Analyzer } from '../analyzer.js';
import { namesOf, nodeAs, nodesOf } from '../parse/nodes.js';

function outermostCalls(node: Node | undefined): string[] {
  const members = nodeAs(node, 'GroupingSet')?.content ?? nodeAs(node, 'RowExpr')?.args;
  if (members) return members.flatMap(outermostCalls);
  const operand = nodeAs(node, 'TypeCast')?.arg;
  if (operand) return outermostCalls(operand);
  return namesOf(nodeAs(node, 'A_Expr')?.name ?? nodeAs(node, 'FuncCall')?.funcname).slice(-1);
}

/** The operators and functions whose results a SELECT may group by. An output counts, since a key can stand for one. */
function groupedCalls({ groupClause, targetList }: SelectStmt): string[] {
  if (!groupClause) return [];
  return [...groupClause, ...nodesOf(targetList, 'ResTarget').map(({ val }) => val)].flatMap(outermostCalls);
}

const open = new WeakMap<Analyzer, readonly string[]>();

/** Those of all the SELECTs that are being translated. */
export const openGroupedCalls = (analyzer: Analyzer): readonly string[] => open.get(analyzer) ?? [];

export function withGroupedCalls<Result>(analyzer: Analyzer, node: SelectStmt, translate: () => Result): Result {
  const outer = openGroupedCalls(analyzer);
  open.set(analyzer, [...outer, ...groupedCalls(node)]);
  try {
    return translate();
  } finally {
    open.set(analyzer, outer);
  }
}
