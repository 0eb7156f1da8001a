/** The steps that make a relation in DuckDB, and drop it. */

import { quoteName } from '../pg/quote.js';
import type { Relation } from '../schema/model.js';
import { isTemporary, markOf } from '../schema/names.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Token } from '../sql/tokens.js';
import { storeOf } from '../store/stores.js';
import type { Definition } from './definition.js';

export function createTable(ddl: Definition, table: Relation): void {
  ddl.run(storeOf(table).createTableSql(table));
}

export function dropRelation(ddl: Definition, relation: Relation): void {
  ddl.run(
    relation.kind === 'view' || relation.partitionOf
      ? `DROP VIEW ${relation.sql}`
      : storeOf(relation).dropTableSql(relation),
  );
}

/** Tables are named without their own catalog, so that the view works under whatever name that is attached. */
export function createView(ddl: Definition, view: Relation): void {
  const withoutCatalog = (token: Token): Sql | undefined =>
    token.kind === 'name' && token.path.length > 2 && token.path[0] === view.namespace.catalog && !isTemporary(view)
      ? SQL.join(token.path.slice(1).map(quoteName), '.')
      : undefined;
  const query = SQL.of(view.definition?.sql).replaceTokens(withoutCatalog).text;
  const columns = view.columns.map(({ name }) => quoteName(name)).join(', ');
  ddl.run(
    `CREATE OR REPLACE ${isTemporary(view) ? 'TEMP ' : ''}VIEW ${view.sql} AS SELECT * FROM (${query}) AS ${markOf(view)} (${columns})`,
  );
}
