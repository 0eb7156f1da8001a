/** What the relations of `information_schema` have in common. */

import type { Relation, SchemaMember } from '../../../schema/model.js';
import type { Catalog } from '../../catalog.js';
import type { Row } from '../../facts.js';

export const yesOrNo = (yes: unknown): string => (yes ? 'YES' : 'NO');

/** The three columns that name an object, such as `table_catalog`, `table_schema` and `table_name`. */
export function named(
  catalog: Catalog,
  prefix: string,
  { namespace, name }: Pick<SchemaMember, 'namespace' | 'name'>,
): Row {
  return {
    [`${prefix}_catalog`]: catalog.session.database,
    [`${prefix}_schema`]: catalog.nameOf(namespace),
    [`${prefix}_name`]: name,
  };
}

/** The standard knows no materialized views. */
export const relations = ({ schema }: Catalog): Relation[] =>
  schema.relations.filter(({ kind }) => kind !== 'materialized view');

export const routineNames = (catalog: Catalog, routine: SchemaMember): Row =>
  named(catalog, 'specific', { ...routine, name: `${routine.name}_${routine.oid}` });
