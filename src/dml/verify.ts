/** A write in DuckDB's dialect knows nothing of the rules that the translator keeps, so they are checked after it. */

import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Relation, Schema } from '../schema/model.js';
import { readRows } from '../schema/stored-columns.js';
import { deferrableKeys } from '../store/keys.js';
import { checkMessage, checksOf, otherRules } from '../store/row-rules.js';
import { storeOf } from '../store/stores.js';
import type { Execution } from '../translate/plan.js';
import { traitsOf } from '../types/builtin.js';
import { formatType } from '../types/modifiers.js';
import { linksFrom, linksTo, skipsForeignKeys, validate } from './foreign-key.js';
import { checkDeferrableKeys } from './pending-checks.js';
import { repeatedKey } from './unique-checks.js';

interface RowRule {
  readonly broken: string;
  readonly error: PgError;
}

const HINT = "Write the statement in PostgreSQL's dialect.";

function rowRules(table: Relation): RowRule[] {
  const checks = checksOf(table).map(({ name, expression }) => ({
    broken: `NOT ${expression.sql}`,
    error: new PgError('check_violation', checkMessage(table, name), { table: table.name, constraint: name }),
  }));
  const columns = table.columns.flatMap(({ name, type, generated }): RowRule[] => {
    const column = quoteName(name);
    const refusal = (what: string): PgError =>
      new PgError('feature_not_supported', `DuckDB's dialect cannot ${what} column "${name}"`, { hint: HINT });
    if (generated)
      return [{ broken: `${column} IS DISTINCT FROM ${generated.sql}`, error: refusal('compute the generated') }];
    if (type.name === 'jsonb')
      return [
        {
          broken: `CAST(${column} AS VARCHAR) <> duckgres_from_text(${type.oid}, -1, 'JSON', 0, CAST(${column} AS VARCHAR))`,
          error: refusal('normalize the jsonb'),
        },
      ];
    if (type.storage === 'VARCHAR' && (type.category === 'R' || traitsOf(type).isCarried))
      return [
        {
          broken: `${column} <> duckgres_from_text(${type.oid}, -1, 'VARCHAR', 0, ${column})`,
          error: refusal(`normalize the ${type.name}`),
        },
      ];
    if (type.category !== 'S' || type.typmod < 4) return [];
    return [
      {
        broken: `length(${column}) > ${type.typmod - 4}`,
        error: new PgError('string_data_right_truncation', `value too long for type ${formatType(type)}`),
      },
    ];
  });
  const others = otherRules(table).map(({ broken, condition, message }) => ({
    broken,
    error: new PgError(condition, message),
  }));
  return [...checks, ...columns, ...others];
}

export function needsVerifying(schema: Schema, table: Relation): boolean {
  return (
    table.kind === 'table' &&
    (rowRules(table).length + linksFrom(schema, table).length + linksTo(schema, table).length > 0 ||
      deferrableKeys(table).length > 0 ||
      storeOf(table).needsVerifying(table))
  );
}

export async function verifyTable(execution: Execution, table: Relation): Promise<void> {
  const { connection, schema } = execution.session;
  for (const { broken, error } of rowRules(table)) {
    if ((await connection.rows(`SELECT 1 FROM ${readRows(table)} WHERE ${broken} LIMIT 1`)).length > 0) throw error;
  }
  await storeOf(table).verifyRows(connection, table);
  await checkDeferrableKeys(execution, table, (index) => repeatedKey(connection, table, index));
  if (skipsForeignKeys(execution.session, table)) return;
  for (const link of [...linksFrom(schema, table), ...linksTo(schema, table)]) await validate(connection, link);
}
