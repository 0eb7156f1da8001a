/** What DuckDB's logical plan, as `json_serialize_plan` gives it, says of a statement. Views and macros are expanded in it. */

import { z } from 'zod';
import { mixesOuterRows } from './plan-faults.js';

/** A table or view, by DuckDB's names. */
export interface EngineTable {
  readonly catalog: string;
  readonly schema: string;
  readonly name: string;
}

export interface ScannedTable extends EngineTable {
  /** Those that are read. A virtual one, such as `rowid`, has no name. */
  readonly columns: readonly (string | undefined)[];
}

/** What a CREATE, ALTER or DROP acts on. */
export interface PlannedDefinition {
  /** Present when that is a table or view, or an index being made on one. */
  readonly table?: EngineTable;
  /** It is a CREATE OR REPLACE of that table or view. */
  readonly replaces: boolean;
  /** It may change tables that the plan does not name, as CASCADE and DROP INDEX do. */
  readonly cascades: boolean;
}

export interface LogicalPlan {
  readonly scanned: readonly ScannedTable[];
  /** It also has a source of rows that names no table: a file, another database's scanner, or a table function. */
  readonly hasOtherSources: boolean;
  /** The target of an INSERT, UPDATE, DELETE, TRUNCATE, MERGE or COPY FROM. */
  readonly target?: EngineTable;
  readonly hasReturning: boolean;
  readonly definition?: PlannedDefinition;
  /** Scalar, aggregate, window and table functions, and operators. */
  readonly functions: ReadonlySet<string>;
  /** A table function has put an operator in its own place, so `functions` lacks it. */
  readonly hidesFunctions: boolean;
  /** DuckDB would give wrong rows for it. */
  readonly mixesOuterRows: boolean;
}

/** Unoptimized, since the optimizer drops the scan of a table that is empty just now. */
export const SERIALIZE_PLAN_SQL =
  'SELECT system.main.json_serialize_plan(CAST($1 AS VARCHAR), optimize := false, skip_null := true, skip_empty := true)';

const WRITES = new Set(['LOGICAL_INSERT', 'LOGICAL_UPDATE', 'LOGICAL_DELETE', 'LOGICAL_MERGE_INTO']);
const DEFINITIONS = /^LOGICAL_(?:CREATE_\w+|ALTER|DROP)$/;
const HIDING_OPERATORS = new Set(['LOGICAL_EMPTY_RESULT', 'LOGICAL_EXTENSION_OPERATOR']);
const CALLS = new Set(['BOUND_FUNCTION', 'BOUND_AGGREGATE', 'BOUND_WINDOW']);
const RELATION_TYPES = new Set(['TABLE_ENTRY', 'VIEW_ENTRY', 'ALTER_TABLE', 'ALTER_VIEW', 'SET_COLUMN_COMMENT']);
/** Table functions whose rows follow from their arguments. */
const GENERATORS = new Set(['range', 'generate_series', 'unnest', 'repeat', 'repeat_row', 'json_each', 'json_tree']);

const text = z.string().optional();
const ANSWER = z.object({ plans: z.tuple([z.unknown()]) });
const TABLE = z.union([
  z
    .object({ catalog: z.string(), schema: z.string(), table: z.string() })
    .transform(({ table, ...place }) => ({ ...place, name: table })),
  z
    .object({ catalog_name: z.string(), schema_name: z.string(), table_name: z.string() })
    .transform((lake) => ({ catalog: lake.catalog_name, schema: lake.schema_name, name: lake.table_name })),
]);
const COLUMNS = z
  .object({
    names: z.array(z.string()).default([]),
    column_indexes: z.array(z.object({ index: z.number() })).default([]),
  })
  .transform(({ names, column_indexes: read }) => read.map(({ index }) => names[index]));
const DEFINITION = z.object({
  type: text,
  entry_catalog_type: text,
  catalog: text,
  schema: text,
  name: text,
  table: text,
  view_name: text,
  on_conflict: text,
  cascade: z.boolean().optional(),
});

type Part = Readonly<Record<string, unknown>>;
const isPart = (value: unknown): value is Part => typeof value === 'object' && value !== null;

/** Operators and expressions, and all else: they nest under many keys. No key is a user's name. */
function partsOf(root: unknown): Part[] {
  const parts = isPart(root) ? [root] : [];
  for (const part of parts) for (const value of Object.values(part)) if (isPart(value)) parts.push(value);
  return parts;
}

function definitionOf(info: unknown): PlannedDefinition {
  const { type = '', entry_catalog_type, catalog, schema, ...rest } = DEFINITION.parse(info);
  const isRelation = RELATION_TYPES.has(entry_catalog_type ?? type);
  const name = rest.table ?? rest.view_name ?? (isRelation ? rest.name : undefined);
  return {
    table: catalog && schema && name ? { catalog, schema, name } : undefined,
    replaces: isRelation && rest.on_conflict === 'REPLACE_ON_CONFLICT',
    cascades: rest.cascade === true || (type === 'INDEX_ENTRY' && rest.table === undefined),
  };
}

/** Gives nothing where DuckDB could not serialize the plan: for a CSV or JSON reader, a PRAGMA, or a PIVOT with no IN list. */
export function readLogicalPlan(json: string): LogicalPlan | undefined {
  const answer = ANSWER.safeParse(JSON.parse(json));
  if (!answer.success) return undefined;
  const scanned: ScannedTable[] = [];
  const functions = new Set<string>();
  let [hasOtherSources, hidesFunctions, hasReturning] = [false, false, false];
  let target: EngineTable | undefined;
  let definition: PlannedDefinition | undefined;
  for (const part of partsOf(answer.data.plans)) {
    const { type, name, expression_class: expressionClass } = part;
    if (typeof type !== 'string') continue;
    if (typeof expressionClass === 'string') {
      if (CALLS.has(expressionClass) && typeof name === 'string') functions.add(name);
    } else if (type === 'LOGICAL_GET') {
      const table = TABLE.safeParse(part.function_data).data;
      if (table) scanned.push({ ...table, columns: COLUMNS.parse(part) });
      else functions.add(String(name));
      hasOtherSources ||= !table && !GENERATORS.has(String(name));
    } else if (WRITES.has(type)) {
      target = TABLE.parse(part.table_info);
      hasReturning = part.return_chunk === true;
    } else if (DEFINITIONS.test(type)) definition = definitionOf(part.info);
    else if (HIDING_OPERATORS.has(type)) hidesFunctions = true;
  }
  return {
    scanned,
    hasOtherSources: hasOtherSources || hidesFunctions,
    target,
    hasReturning,
    definition,
    functions,
    hidesFunctions,
    mixesOuterRows: answer.data.plans.filter(isPart).some(mixesOuterRows),
  };
}
