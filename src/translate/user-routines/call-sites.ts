/** Where in a statement a call stands, which decides how a function that must be interpreted is run. */

import type { FuncCall, Node, SelectStmt } from '@pgsql/types';
import { findAll, itemsOf, kindOf, namesOf, nodeAs, nodesOf } from '../parse/nodes.js';
import { isBareSelect } from '../procedural/embedded.js';

/** The operands that are evaluated whenever the node is. */
function sureOperands(node: Node): (Node | undefined)[] {
  if ('FuncCall' in node) return node.FuncCall.agg_filter ? [] : (node.FuncCall.args ?? []);
  if ('A_Expr' in node) return [node.A_Expr.lexpr, node.A_Expr.rexpr];
  if ('BoolExpr' in node) return [node.BoolExpr.args?.[0]];
  if ('CoalesceExpr' in node) return [node.CoalesceExpr.args?.[0]];
  if ('CaseExpr' in node) return [node.CaseExpr.arg ?? nodeAs(node.CaseExpr.args?.[0], 'CaseWhen')?.expr];
  if ('RowExpr' in node) return node.RowExpr.args ?? [];
  if ('A_ArrayExpr' in node) return node.A_ArrayExpr.elements ?? [];
  if ('ResTarget' in node) return [node.ResTarget.val];
  const hasOne = ['TypeCast', 'NullTest', 'BooleanTest', 'NamedArgExpr', 'A_Indirection'].includes(kindOf(node));
  return hasOne ? [Reflect.get(node, kindOf(node)).arg] : [];
}

function sureCalls(node: Node | undefined): FuncCall[] {
  return node ? [...nodesOf([node], 'FuncCall'), ...sureOperands(node).flatMap(sureCalls)] : [];
}

function fromCalls(item: Node | undefined): FuncCall[] {
  const join = nodeAs(item, 'JoinExpr');
  if (join) return [join.larg, join.rarg].flatMap(fromCalls);
  const functions = nodeAs(item, 'RangeFunction')?.functions ?? [];
  return [
    ...functions.flatMap((entry) => sureCalls(itemsOf(entry)[0])),
    ...callsMadeOnce(nodeAs(item, 'RangeSubselect')?.subquery),
  ];
}

function queryCalls(query: SelectStmt | undefined): FuncCall[] {
  if (!query) return [];
  const values = [
    ...(isBareSelect(query) ? (query.targetList ?? []) : []),
    ...(query.valuesLists ?? []).flatMap(itemsOf),
  ];
  return [
    ...nodesOf(query.withClause?.ctes, 'CommonTableExpr').flatMap(({ ctequery }) => callsMadeOnce(ctequery)),
    ...values.flatMap(sureCalls),
    ...(query.fromClause ?? []).flatMap(fromCalls),
    ...[query.larg, query.rarg].flatMap(queryCalls),
  ];
}

function callsMadeOnce(statement: Node | undefined): FuncCall[] {
  if (!statement) return [];
  if ('CallStmt' in statement) return sureCalls({ FuncCall: statement.CallStmt.funccall ?? {} });
  if ('InsertStmt' in statement) return callsMadeOnce(statement.InsertStmt.selectStmt);
  if ('UpdateStmt' in statement) return (statement.UpdateStmt.fromClause ?? []).flatMap(fromCalls);
  if ('CreateTableAsStmt' in statement) {
    const { objtype, query } = statement.CreateTableAsStmt;
    return objtype === 'OBJECT_MATVIEW' ? [] : callsMadeOnce(query);
  }
  return queryCalls(nodeAs(statement, 'SelectStmt'));
}

const madeOnce = new WeakMap<Node, ReadonlySet<FuncCall>>();

/** Whether the call is made exactly once, provided that its arguments use no column. */
export function isMadeOnce(statement: Node | undefined, call: FuncCall | undefined): boolean {
  if (!statement || !call) return false;
  const calls = madeOnce.get(statement) ?? new Set(callsMadeOnce(statement));
  madeOnce.set(statement, calls);
  return calls.has(call);
}

/** For each output of a query, the call that it is, if nothing else in the query uses its value. */
export function outputCalls(statement: Node | undefined): (FuncCall | undefined)[] {
  const query = nodeAs(statement, 'SelectStmt');
  const targets = nodesOf(query?.targetList, 'ResTarget');
  if (!query || query.distinctClause || query.intoClause || findAll(targets, 'A_Star').length > 0) return [];
  const keys = [...nodesOf(query.sortClause, 'SortBy').map(({ node }) => node), ...(query.groupClause ?? [])];
  return targets.map(({ name, val }, index) => {
    const call = nodeAs(val, 'FuncCall');
    const isKey = (key: Node | undefined): boolean =>
      nodeAs(key, 'A_Const')?.ival?.ival === index + 1 ||
      namesOf(nodeAs(key, 'ColumnRef')?.fields).join('.') === (name ?? namesOf(call?.funcname).at(-1));
    return keys.some(isKey) ? undefined : call;
  });
}
