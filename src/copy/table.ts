import type { RangeVar } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Column, Relation } from '../schema/model.js';
import type { SessionView } from '../translate/plan.js';
import { checkNames } from './request.js';

export function findTable(
  { catalogname, schemaname, relname = '' }: RangeVar,
  session: SessionView,
): Relation | undefined {
  const catalog = catalogname === session.database ? undefined : catalogname;
  return session.schema.findRelation({ catalog, schema: schemaname, name: relname }, session.searchPath);
}

/** The listed columns, or without a list all that are not generated. */
export function copiedColumns(table: Relation, names: readonly string[]): Column[] {
  if (names.length === 0) return table.columns.filter(({ generated }) => !generated);
  checkNames(names, table.columns, table.name);
  const columns = names.flatMap((name) => table.columns.filter((column) => column.name === name));
  const generated = columns.find((column) => column.generated);
  if (!generated) return columns;
  throw new PgError('invalid_column_reference', `column "${generated.name}" is a generated column`, {
    detail: 'Generated columns cannot be used in COPY.',
  });
}
