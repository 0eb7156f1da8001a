/**
 * PostgreSQL computes constant expressions while it plans, so their errors come before BindComplete and
 * RowDescription, and all others after. `isFolded` recognises a statement that is constant throughout.
 */

import type { Node } from '@pgsql/types';
import type { PgError } from '../pg/error.js';
import { findAll, namesOf, nodeAs } from '../translate/parse/nodes.js';

const RUN_TIME_NODES = ['RangeVar', 'RangeFunction', 'SubLink', 'SQLValueFunction'] as const;

/** Common functions that give sets, aggregate, or depend on settings. */
const RUN_TIME_FUNCTIONS = new RegExp(
  [
    '^(to_(date|timestamp|char|number|jsonb?)|format|concat(_ws)?|now|make_timestamptz|array_to_string|convert.*|pg_.*|has_.*)$',
    '^jsonb?_(build|populate|to_record|each|array_elements|object_keys)',
    '^(generate_.*|unnest|regexp_matches|.*_to_table|sum|avg|.*_agg)$',
  ].join('|'),
);

export function isFolded(node: Node | undefined): boolean {
  const select = nodeAs(node, 'SelectStmt');
  if (!select || select.fromClause?.some((item) => nodeAs(item, 'RangeVar'))) return false;
  if (RUN_TIME_NODES.some((kind) => findAll(node, kind).length > 0)) return false;
  const calls = findAll(node, 'FuncCall');
  if (calls.some(({ funcname, over }) => over || RUN_TIME_FUNCTIONS.test(namesOf(funcname).at(-1) ?? ''))) return false;
  const severalRows = findAll(node, 'SelectStmt').some(({ larg, valuesLists = [] }) => larg || valuesLists.length > 1);
  return !severalRows || findAll(node, 'ColumnRef').length === 0;
}

/** Whether it only selects constants, as the `SELECT 1` with which pools test a connection does. */
export function namesNothing(node: Node | undefined): boolean {
  const { targetList, op, limitOption, ...clauses } = nodeAs(node, 'SelectStmt') ?? {};
  const isConstant = (target: Node): boolean => nodeAs(nodeAs(target, 'ResTarget')?.val, 'A_Const') !== undefined;
  return targetList !== undefined && Object.keys(clauses).length === 0 && targetList.every(isConstant);
}

/** Whether PostgreSQL would have met this error of a write at Bind, as it fitted constant values to their columns. */
export function failsAtBind(node: Node | undefined, error: PgError): boolean {
  const values = nodeAs(node, 'InsertStmt')?.selectStmt ?? nodeAs(node, 'UpdateStmt')?.targetList;
  const varies = [...RUN_TIME_NODES, 'ColumnRef' as const].some((kind) => findAll(values, kind).length > 0);
  return values !== undefined && !varies && error.code.startsWith('22');
}
