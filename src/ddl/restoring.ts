/** In a restore, an expression that cannot work must not cost its table, and with that the table's rows. */

import type { ColumnDef, Constraint, Node } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { raiseSql } from '../engine/raise.js';
import { PgError } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import type { Relation } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { nodeAs, nodesOf } from '../translate/parse/nodes.js';
import { addColumn, addGeneration, withColumn } from './columns.js';
import { addConstraint } from './constraints.js';
import { columnNamed, type Definition, isRestoring } from './definition.js';

const LACKS = ['feature_not_supported', 'undefined_function', 'undefined_object'];

/** If `make` needs what the server lacks, a restore warns with `consequence` and goes on with `instead`. */
function orInRestore(
  ddl: Definition,
  consequence: string,
  make: () => Relation,
  instead: (error: PgError) => Relation,
): Relation {
  try {
    return make();
  } catch (error) {
    if (!isRestoring(ddl) || !(error instanceof PgError) || !LACKS.includes(error.condition)) throw error;
    ddl.warn(`${consequence}: ${error.message}`);
    return instead(error);
  }
}

/** Like `addColumn`. A default that cannot work is kept, and fails where it is needed. */
export function addRestoredColumn(ddl: Definition, table: Relation, node: ColumnDef): Relation {
  const isDefault = (constraint: Node): boolean => nodeAs(constraint, 'Constraint')?.contype === 'CONSTR_DEFAULT';
  const written = nodesOf(node.constraints?.filter(isDefault), 'Constraint')[0]?.raw_expr;
  if (!written) return addColumn(ddl, table, node);
  const what = `the default of column "${node.colname}" cannot be computed`;
  return orInRestore(
    ddl,
    what,
    () => addColumn(ddl, table, node),
    ({ message }) => {
      const bare = addColumn(ddl, table, { ...node, constraints: node.constraints?.filter((one) => !isDefault(one)) });
      const column = columnNamed(bare, node.colname);
      const { text } =
        SQL`CAST(${raiseSql('feature_not_supported', quoteText(`${what}: ${message}`))} AS ${column.type.storage})`;
      return withColumn(bare, { ...column, default: { source: deparseSync(written, { pretty: false }), sql: text } });
    },
  );
}

/** Like `addGeneration`. A dump has no values for such a column, so without its expression it goes. */
export function addRestoredGeneration(ddl: Definition, table: Relation, node: ColumnDef): Relation {
  const without = (): Relation => ({ ...table, columns: table.columns.filter(({ name }) => name !== node.colname) });
  return orInRestore(
    ddl,
    `the generated column "${node.colname}" is left out`,
    () => addGeneration(ddl, table, node),
    without,
  );
}

/** Like `addConstraint`. */
export function addRestoredConstraint(ddl: Definition, table: Relation, node: Constraint): Relation {
  const what = node.conname ? `the constraint "${node.conname}"` : 'a constraint';
  return orInRestore(
    ddl,
    `${what} of "${table.name}" is left out`,
    () => addConstraint(ddl, table, node),
    () => table,
  );
}
