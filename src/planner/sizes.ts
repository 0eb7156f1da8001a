/** Measures the tables whose sizes a statement may ask for. Its plan then serves only once. */

import { tokensOf } from '../engine/syntax/tokens.js';
import type { Relation, Schema } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { SIZE_FUNCTION, sizesOf } from '../store/sizes.js';
import type { Analyzer } from '../translate/analyzer.js';
import type { Plan, SessionView } from '../translate/plan.js';

const askingItself = new WeakMap<object, boolean>();

function asksForSizes(schema: Schema, relation: Relation | undefined): boolean {
  const stored = relation?.definition;
  if (!stored || relation.kind !== 'view') return false;
  const asks = askingItself.get(stored) ?? SQL.of(stored.sql).calls.has(SIZE_FUNCTION);
  askingItself.set(stored, asks);
  return asks || relation.dependsOn.some((oid) => asksForSizes(schema, schema.relationWithOid(oid)));
}

async function measuringAll(plan: Plan, session: SessionView): Promise<Plan> {
  await sizesOf(session).measureAll(session.connection, session.schema);
  return { ...plan, uncacheable: true };
}

export function withSizes(plan: Plan, { session, measured, used }: Analyzer): Plan | Promise<Plan> {
  const { schema, connection } = session;
  if (measured.has('all') || [...used].some((oid) => asksForSizes(schema, schema.relationWithOid(oid))))
    return measuringAll(plan, session);
  if (measured.size === 0) return plan;
  const named = schema.relations.filter(({ oid }) => measured.has(oid));
  return sizesOf(session)
    .measureTables(connection, named)
    .then(() => ({ ...plan, uncacheable: true }));
}

/** DuckDB's dialect can ask only through a view. A word that merely equals such a view's name costs time, and changes no result. */
export async function withNativeSizes(plan: Plan, text: string, session: SessionView): Promise<Plan> {
  const { schema } = session;
  const names = schema.relations.filter((view) => asksForSizes(schema, view)).map(({ name }) => name.toLowerCase());
  const mayAsk =
    names.length > 0 && tokensOf(text).some(({ value }) => names.some((name) => value.toLowerCase().endsWith(name)));
  return mayAsk ? measuringAll(plan, session) : plan;
}
