import type { Node } from '@pgsql/types';
import type { Column, Relation } from '../../schema/model.js';
import type { Analyzer } from '../analyzer.js';
import { predicate } from '../expressions/expression.js';
import type { Execution } from '../plan.js';
import { namedColumns, namesOfRanges, rootScope } from '../scope.js';
import { insertSql } from './changes.js';
import { namedError } from './constraint-errors.js';
import { insertion } from './insert.js';
import { Stages } from './stages.js';
import { hasParents } from './write.js';

export interface Load {
  /** `sourceSql` is a FROM item with the columns, by name and in their storage types. Gives the number of rows. */
  insertFrom(execution: Execution, sourceSql: string): Promise<number>;
}

/** COPY's way into a table, with its defaults, generated columns and constraints. */
export function planLoad(analyzer: Analyzer, table: Relation, columns: readonly Column[], where?: Node): Load {
  const given = namedColumns('source', columns);
  const scope = rootScope(analyzer, 'COPY FROM WHERE conditions', namesOfRanges({ name: table.name, columns: given }));
  const filter = where ? ` WHERE ${predicate(where, scope, scope.clause)}` : '';
  const values = new Map(columns.map((column, index) => [column, String(given[index]?.expr)]));
  const load = async (execution: Execution, sourceSql: string): Promise<number> => {
    const changes = insertion(scope, table, values, `${sourceSql} AS source${filter}`);
    if (!hasParents(scope, table)) return execution.session.connection.run(insertSql(table, `(${changes.sql})`));
    const stages = new Stages(execution);
    const count = await stages.stage(changes);
    await stages.apply();
    return count;
  };
  return {
    async insertFrom(execution, sourceSql) {
      const count = await load(execution, sourceSql).catch((error: unknown) =>
        Promise.reject(namedError(table, error)),
      );
      await execution.session.schema.counters.saved();
      return count;
    },
  };
}
