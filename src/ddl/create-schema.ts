import type { CreateSchemaStmt, Node } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { kindOf, nodeAs } from '../translate/parse/nodes.js';
import type { Definition } from './definition.js';
import { membersOf } from './dependents.js';
import { newNamespace } from './housekeeping.js';

/** The objects are made in this order of kinds, whatever order they are written in. */
const ORDER = ['CreateSeqStmt', 'CreateStmt', 'ViewStmt', 'IndexStmt', 'CreateTrigStmt', 'GrantStmt'];

function checkPlace(element: Node, schema: string): void {
  const { schemaname = schema, relpersistence } =
    nodeAs(element, 'CreateSeqStmt')?.sequence ??
    nodeAs(element, 'ViewStmt')?.view ??
    (nodeAs(element, 'CreateStmt') ?? nodeAs(element, 'IndexStmt') ?? nodeAs(element, 'CreateTrigStmt'))?.relation ??
    {};
  if (relpersistence === 't')
    throw new PgError('invalid_table_definition', 'cannot create temporary relation in non-temporary schema');
  if (schemaname !== schema)
    throw new PgError(
      'invalid_schema_definition',
      `CREATE specifies a schema (${schemaname}) different from the one being created (${schema})`,
    );
}

/** `define` carries out one of the statements inside. */
export function defineSchema(
  { schemaname, authrole, schemaElts = [], if_not_exists }: CreateSchemaStmt,
  ddl: Definition,
  define: (element: Node, ddl: Definition) => void,
): void {
  const name = schemaname ?? authrole?.rolename ?? ddl.analyzer.session.user;
  const { defaultCatalog: catalog } = ddl.schema;
  const existing = ddl.schema.findNamespace({ catalog, schema: name });
  // Dropping `public` only empties it, so creating it again must succeed.
  const wasEmptied = name === 'public' && !if_not_exists && existing && membersOf(ddl, existing).length === 0;
  if (!wasEmptied) newNamespace(ddl, name, if_not_exists, catalog);
  for (const element of schemaElts.toSorted((a, b) => ORDER.indexOf(kindOf(a)) - ORDER.indexOf(kindOf(b)))) {
    checkPlace(element, name);
    ddl.within([name, ...ddl.searchPath], (inner) => define(element, inner));
  }
}
