/**
 * A subquery in FROM that groups, and that a statement has several times, becomes a WITH query, and so is computed once.
 * DuckDB's own optimizer for this is off, since it also takes different subqueries for one.
 */

import type { CommonTableExpr, Node, SelectStmt } from '@pgsql/types';
import { findAll, nodeAs } from '../parse/nodes.js';

/** Gives what stands for a subquery in FROM, if anything does. */
type Replace = (subquery: Node) => string | undefined;

/** Only these parts of a query are entered, since what lies in them cannot see the columns of a query around it. */
function inQuery(query: SelectStmt, replace: Replace): SelectStmt {
  const { fromClause, larg, rarg, withClause } = query;
  const inTable = (node: Node): Node => {
    const table = nodeAs(node, 'CommonTableExpr');
    return table?.ctequery ? { CommonTableExpr: { ...table, ctequery: inNode(table.ctequery, replace) } } : node;
  };
  return {
    ...query,
    ...(withClause && { withClause: { ...withClause, ctes: withClause.ctes?.map(inTable) } }),
    ...(fromClause && { fromClause: fromClause.map((item) => inNode(item, replace)) }),
    ...(larg && rarg && { larg: inQuery(larg, replace), rarg: inQuery(rarg, replace) }),
  };
}

function inNode(node: Node, replace: Replace): Node {
  if ('SelectStmt' in node) return { SelectStmt: inQuery(node.SelectStmt, replace) };
  const join = nodeAs(node, 'JoinExpr');
  if (join?.larg && join.rarg)
    return { JoinExpr: { ...join, larg: inNode(join.larg, replace), rarg: inNode(join.rarg, replace) } };
  const { subquery, alias, lateral } = nodeAs(node, 'RangeSubselect') ?? {};
  if (!subquery || lateral || !alias) return node;
  const relname = replace(subquery);
  if (relname) return { RangeVar: { relname, alias, inh: true } };
  return { RangeSubselect: { alias, subquery: inNode(subquery, replace) } };
}

/** What a query says, wherever it is written. */
const meaningOf = (subquery: Node): string =>
  JSON.stringify(subquery, (key, value) => (/location$|^(rexpr_)?list_(start|end)$/.test(key) ? undefined : value));

/** The statement with those subqueries shared, if it has any. They must not be volatile, which the caller finds out. */
export function withSharedSubqueries(statement: SelectStmt): SelectStmt | undefined {
  const grouping: Node[] = [];
  inQuery(statement, (subquery) => void (nodeAs(subquery, 'SelectStmt')?.groupClause && grouping.push(subquery)));
  if (grouping.length < 2) return undefined;
  const meanings = new Map(grouping.map((subquery) => [subquery, meaningOf(subquery)]));
  const all = [...meanings.values()];
  const isRepeated = (meaning: string): boolean => all.indexOf(meaning) !== all.lastIndexOf(meaning);
  if (!all.some(isRepeated) || findAll(statement, 'LockingClause').length > 0) return undefined;

  const withNames = new Set(findAll(statement, 'CommonTableExpr').map(({ ctename }) => ctename));
  const shared = new Map<string, CommonTableExpr>();
  const rest = inQuery(statement, (subquery) => {
    const meaning = meanings.get(subquery);
    if (!meaning || !isRepeated(meaning)) return undefined;
    if (findAll(subquery, 'RangeVar').some(({ relname }) => withNames.has(relname))) return undefined;
    // No name of a user's holds a zero byte.
    const table = shared.get(meaning) ?? {
      ctename: `\0${shared.size}`,
      ctequery: subquery,
      ctematerialized: 'CTEMaterializeAlways',
    };
    shared.set(meaning, table);
    return table.ctename;
  });
  const ctes = [...shared.values()].map((table): Node => ({ CommonTableExpr: table }));
  if (ctes.length === 0) return undefined;
  return { ...rest, withClause: { ...rest.withClause, ctes: [...ctes, ...(rest.withClause?.ctes ?? [])] } };
}
