/** `information_schema` shows a role only what it owns or has a privilege on. BI tools rely on that, to offer what can be read. */

import type { SchemaObject } from '../../../schema/model.js';
import { PRIVILEGES_OF, type Privilege } from '../../../schema/rights.js';
import type { Catalog } from '../../catalog.js';
import type { Row } from '../../facts.js';

interface Rule {
  /** Gives nothing for a row about the system's own objects. */
  objectOf(catalog: Catalog, row: Row): SchemaObject | undefined;
  /** Any one of these will do for a role that is not the owner. */
  readonly privileges: readonly Privilege[];
  /** The privilege must cover the row's own column. */
  readonly isPerColumn?: boolean;
  /** The column that only the owner sees. */
  readonly forOwner?: string;
}

const namedBy =
  (schemaColumn: string, nameColumn: string): Rule['objectOf'] =>
  ({ schema }, row) => {
    const name = { schema: String(row[schemaColumn]), name: String(row[nameColumn]) };
    return row[nameColumn] ? (schema.findRelation(name, []) ?? schema.findSequence(name, [])) : undefined;
  };

const table = namedBy('table_schema', 'table_name');
const routine: Rule['objectOf'] = ({ schema }, row) =>
  schema.objectWithOid(Number(String(row.specific_name).split('_').at(-1)));

const CHANGING = PRIVILEGES_OF.table.filter((privilege) => privilege !== 'SELECT');
const OWNED: Rule = { objectOf: table, privileges: [] };
const OF_COLUMN: Rule = { objectOf: table, privileges: PRIVILEGES_OF.column, isPerColumn: true };
const OF_TRIGGER: Rule = { objectOf: namedBy('event_object_schema', 'event_object_table'), privileges: CHANGING };

const RULES: Readonly<Record<string, Rule>> = {
  schemata: {
    objectOf: ({ schema }, row) => schema.findNamespace({ schema: String(row.schema_name) }),
    privileges: PRIVILEGES_OF.schema,
  },
  tables: { objectOf: table, privileges: PRIVILEGES_OF.table },
  views: { objectOf: table, privileges: PRIVILEGES_OF.table, forOwner: 'view_definition' },
  columns: OF_COLUMN,
  key_column_usage: OF_COLUMN,
  element_types: { objectOf: namedBy('object_schema', 'object_name'), privileges: PRIVILEGES_OF.column },
  table_constraints: { objectOf: table, privileges: CHANGING },
  referential_constraints: { objectOf: table, privileges: CHANGING },
  check_constraints: OWNED,
  column_column_usage: OWNED,
  column_udt_usage: OWNED,
  constraint_column_usage: OWNED,
  constraint_table_usage: OWNED,
  view_column_usage: OWNED,
  view_table_usage: OWNED,
  triggers: { ...OF_TRIGGER, forOwner: 'action_condition' },
  triggered_update_columns: OF_TRIGGER,
  sequences: { objectOf: namedBy('sequence_schema', 'sequence_name'), privileges: PRIVILEGES_OF.sequence },
  routines: { objectOf: routine, privileges: ['EXECUTE'], forOwner: 'routine_definition' },
  parameters: { objectOf: routine, privileges: ['EXECUTE'], forOwner: 'parameter_default' },
};

export function visibleRows(name: string, catalog: Catalog, rows: readonly Row[]): readonly Row[] {
  const { authority } = catalog;
  const [rule, role] = [RULES[name], authority.current];
  if (!rule || authority.isSuperuser(role)) return rows;
  return rows.flatMap((row): Row[] => {
    const object = rule.objectOf(catalog, row);
    if (!object || authority.mayChange(role, object)) return [row];
    const columns = rule.isPerColumn && 'columns' in object ? object.columns : undefined;
    const column = columns ? columns.find((one) => one.name === row.column_name)?.number : 'any';
    if (!rule.privileges.some((privilege) => authority.has(role, object, privilege, { column }))) return [];
    return [rule.forOwner ? { ...row, [rule.forOwner]: null } : row];
  });
}
