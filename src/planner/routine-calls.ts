import type { CallStmt, Node } from '@pgsql/types';
import type { Schema } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { type Analyzer, NativeSyntax } from '../translate/analyzer.js';
import { kindOf, namesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import type { Plan } from '../translate/plan.js';
import { planQuery } from '../translate/query/plan.js';
import { ROUTINE_RESULT } from '../translate/user-routines/interpreted.js';

/** Any other statement only stores its calls, or shows them. */
const MAKES_CALLS = /^(Select|Insert|Update|Delete|Merge|Call|CreateTableAs)Stmt$/;

/** With a name that is not one of the user's, CALL runs a table function of DuckDB's. */
export function planCall({ funccall }: CallStmt, analyzer: Analyzer): Plan {
  const { schema, searchPath } = analyzer.session;
  if (schema.findFunctions(qualifiedName(namesOf(funccall?.funcname)), searchPath).length === 0)
    throw new NativeSyntax();
  const plan = planQuery({ targetList: [{ ResTarget: { val: { FuncCall: required(funccall) } } }] }, analyzer);
  return { ...plan, command: 'CALL', columns: analyzer.calls.at(-1)?.routine.returns.fields };
}

/** The objects, and all that the views among them use. */
function throughViews(schema: Schema, oids: Iterable<number>): number[] {
  const found = new Set(oids);
  for (const oid of found) {
    const view = schema.relationWithOid(oid);
    if (view?.kind === 'view') for (const inner of view.dependsOn) found.add(inner);
  }
  return [...found];
}

const asking = new WeakMap<object, boolean>();

function asksForResults(stored: { readonly sql: string } | undefined): boolean {
  if (!stored) return false;
  const asks = asking.get(stored) ?? SQL.of(stored.sql).calls.has(ROUTINE_RESULT);
  asking.set(stored, asks);
  return asks;
}

/** Tells the session of the calls that it must interpret: the statement's own, and those of its views and defaults. */
export function withCalls(plan: Plan, node: Node, { calls, used, session: { schema } }: Analyzer): Plan {
  if (schema.functions.length === 0 || !MAKES_CALLS.test(kindOf(node))) return plan;
  const reads = throughViews(schema, used);
  const inViews = reads.some((oid) => asksForResults(schema.relationWithOid(oid)?.definition));
  if (calls.length === 0 && !inViews && !plan.rowsSql?.calls.has(ROUTINE_RESULT)) return plan;
  const targets = plan.footprint?.named?.reads ?? [];
  return { ...plan, batch: undefined, routines: { calls, reads: [...reads, ...targets] } };
}
