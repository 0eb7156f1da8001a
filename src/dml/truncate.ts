import type { TruncateStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { isTemporary } from '../schema/names.js';
import { ancestorsOf, rootOf, rowsOfSql } from '../schema/partitions.js';
import { objectLocks } from '../store/locks/requests.js';
import type { Analyzer } from '../translate/analyzer.js';
import { nodesOf } from '../translate/parse/nodes.js';
import type { Plan } from '../translate/plan.js';
import { userRelation } from '../translate/query/relations.js';
import { moveSequence } from './sequence-moves.js';
import { fireForStatement } from './triggers/fire.js';

export function planTruncate({ relations, restart_seqs: restart, behavior }: TruncateStmt, analyzer: Analyzer): Plan {
  const { schema } = analyzer.session;
  const named = nodesOf(relations, 'RangeVar').map((name) => {
    const table = userRelation(analyzer, name);
    if (table.partitioning && !name.inh)
      throw new PgError('wrong_object_type', 'cannot truncate only a partitioned table');
    return table;
  });
  const tables = new Set(named);
  for (const table of tables) {
    if (table.kind !== 'table') throw new PgError('wrong_object_type', `"${table.name}" is not a table`);
    for (const { table: child } of schema.referencesTo(rootOf(schema, table))) {
      if (ancestorsOf(schema, child).some((one) => tables.has(one))) continue;
      if (behavior !== 'DROP_CASCADE') {
        throw new PgError('feature_not_supported', 'cannot truncate a table referenced in a foreign key constraint', {
          detail: `Table "${child.name}" references "${table.name}".`,
          hint: `Truncate table "${child.name}" at the same time, or use TRUNCATE ... CASCADE.`,
        });
      }
      tables.add(child);
    }
  }
  const oids = [...tables].map((table) => rootOf(schema, table).oid);
  return {
    kind: 'procedure',
    command: 'TRUNCATE TABLE',
    parameterTypes: [],
    effect: [...tables].every(isTemporary) ? 'temporary' : 'write',
    volatile: restart ?? false,
    footprint: { reads: oids, writes: oids },
    access: { locks: [...tables].flatMap((table) => objectLocks(rootOf(schema, table), 'AccessExclusive')) },
    async run(execution) {
      const { session } = execution;
      for (const table of tables) await fireForStatement(execution, { table, action: 'truncate' }, 'before');
      for (const table of tables) {
        if (!named.includes(table))
          session.notify({
            severity: 'NOTICE',
            condition: 'successful_completion',
            message: `truncate cascades to table "${table.name}"`,
          });
        const deletion = `DELETE FROM ${rowsOfSql(schema, table)}`;
        await execution.redefine([rootOf(schema, table)], async () => void (await session.connection.run(deletion)));
      }
      for (const sequence of schema.sequences.filter(
        ({ ownedBy }) => restart && [...tables].some(({ oid }) => oid === ownedBy?.table),
      )) {
        moveSequence(execution, sequence, { last: sequence.start, called: false });
      }
      for (const table of tables) await fireForStatement(execution, { table, action: 'truncate' }, 'after');
      return {};
    },
  };
}
