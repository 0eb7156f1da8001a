import type { Schema } from '../../schema/model.js';
import type { Footprint } from '../../translate/plan.js';
import { parseProgram } from '../../translate/procedural/parse.js';

/** A compiled trigger may read any table, and insert into those that it names. */
export function withTriggers(schema: Schema, footprint: Footprint | undefined): Footprint | undefined {
  const triggers = footprint?.writes.flatMap((oid) => schema.relationWithOid(oid)?.triggers ?? []) ?? [];
  if (!footprint || triggers.length === 0) return footprint;
  const routines = schema.functions.filter(({ oid }) =>
    triggers.some(({ routine, mode }) => routine === oid && mode !== 'D'),
  );
  const named = schema.relations.filter(({ name }) => routines.some(({ body }) => parseProgram(body).words.has(name)));
  return {
    ...footprint,
    reads: schema.relations.map(({ oid }) => oid),
    writes: [...new Set([...footprint.writes, ...named.map(({ oid }) => oid)])],
  };
}
