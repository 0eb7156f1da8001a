import type { ConstraintsSetStmt, RangeVar } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Constraint, Relation } from '../schema/model.js';
import type { Analyzer } from '../translate/analyzer.js';
import { nodesOf } from '../translate/parse/nodes.js';
import type { Plan, SessionView } from '../translate/plan.js';
import { PendingChecks } from './pending-checks.js';

/** Several tables of a schema may have constraints of one name. */
function constraintsNamed({ schemaname, relname }: RangeVar, { schema, searchPath }: SessionView): Constraint[] {
  const of = (tables: readonly Relation[]): Constraint[] =>
    tables.flatMap(({ constraints }) => constraints).filter(({ name }) => name === relname);
  const within = (name: string): Constraint[] => {
    const oid = schema.findNamespace({ schema: name })?.oid;
    return of(schema.relations.filter(({ namespace }) => namespace.oid === oid || namespace.name === name));
  };
  if (schemaname) return within(schemaname);
  return ['pg_temp', ...searchPath].map(within).find(({ length }) => length > 0) ?? of(schema.relations);
}

export function planSetConstraints({ constraints, deferred = false }: ConstraintsSetStmt, { session }: Analyzer): Plan {
  const oids = nodesOf(constraints, 'RangeVar').flatMap((name) => {
    const found = constraintsNamed(name, session);
    if (found.length === 0) throw new PgError('undefined_object', `constraint "${name.relname}" does not exist`);
    if (deferred && found.some(({ deferrable }) => !deferrable))
      throw new PgError('wrong_object_type', `constraint "${name.relname}" is not deferrable`);
    return found.map(({ oid }) => oid);
  });
  return {
    kind: 'procedure',
    command: 'SET CONSTRAINTS',
    parameterTypes: [],
    effect: 'read',
    volatile: false,
    async run(execution) {
      await PendingChecks.of(execution).setDeferred(constraints ? oids : 'all', deferred);
      return {};
    },
  };
}
