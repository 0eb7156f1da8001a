/** DuckDB's plan in the shape of PostgreSQL's `EXPLAIN (FORMAT JSON)`, which tools draw. */

import { z } from 'zod';

const operatorSchema = z.object({
  name: z.string().optional(),
  operator_name: z.string().optional(),
  operator_timing: z.number().optional(),
  operator_cardinality: z.number().optional(),
  extra_info: z.record(z.string(), z.union([z.string(), z.array(z.string())])).default({}),
  get children() {
    return z.array(operatorSchema);
  },
});

type Operator = z.infer<typeof operatorSchema>;

const milliseconds = (seconds: number): number => Math.round(seconds * 1e6) / 1000;

/** DuckDB times an operator alone, and PostgreSQL with all that is under it. */
const totalSeconds = ({ operator_timing = 0, children }: Operator): number =>
  children.reduce((sum, child) => sum + totalSeconds(child), operator_timing);

/** PostgreSQL's names for DuckDB's operators, by which tools pick a picture. */
const NODE_TYPES: Readonly<Record<string, readonly string[]>> = {
  Result: ['PROJECTION', 'FILTER', 'DUMMY_SCAN', 'EMPTY_RESULT'],
  Aggregate: ['HASH_GROUP_BY', 'PERFECT_HASH_GROUP_BY', 'UNGROUPED_AGGREGATE', 'PARTITIONED_AGGREGATE'],
  Sort: ['ORDER_BY', 'TOP_N'],
  Limit: ['LIMIT', 'STREAMING_LIMIT'],
  WindowAgg: ['WINDOW', 'STREAMING_WINDOW'],
  Append: ['UNION'],
  ProjectSet: ['UNNEST'],
  'Hash Join': ['HASH_JOIN'],
  'Merge Join': ['PIECEWISE_MERGE_JOIN'],
  'Nested Loop': ['NESTED_LOOP_JOIN', 'BLOCKWISE_NL_JOIN', 'CROSS_PRODUCT'],
  'Recursive Union': ['REC_CTE'],
  'Values Scan': ['COLUMN_DATA_SCAN', 'EXPRESSION_SCAN'],
};

const nodeType = (name: string): string =>
  Object.keys(NODE_TYPES).find((type) => NODE_TYPES[type]?.includes(name)) ?? name;

function nodeOf(operator: Operator): object {
  const { name, operator_name, operator_cardinality, extra_info, children } = operator;
  const { 'Estimated Cardinality': estimate, Table: table, ...rest } = extra_info;
  const ownName = (name ?? operator_name ?? '').trim();
  return {
    'Node Type': table && children.length === 0 ? 'Seq Scan' : nodeType(ownName),
    Operator: ownName,
    'Relation Name': table && String(table).split('.').at(-1),
    'Plan Rows': estimate && Number(estimate),
    ...(operator_cardinality !== undefined && {
      'Actual Total Time': milliseconds(totalSeconds(operator)),
      'Actual Rows': operator_cardinality,
      'Actual Loops': 1,
    }),
    ...rest,
    Plans: children.length > 0 ? children.map(nodeOf) : undefined,
  };
}

/** A profile's own root and the EXPLAIN operator under it are no part of the statement. */
function rootOf(operator: Operator): Operator {
  const [child] = operator.children;
  const name = operator.name ?? operator.operator_name ?? 'EXPLAIN_ANALYZE';
  return child && name === 'EXPLAIN_ANALYZE' ? rootOf(child) : operator;
}

const operatorsOf = (text: string): Operator[] => z.array(operatorSchema).parse([JSON.parse(text)].flat());

/** DuckDB has no estimate for some operators, such as a sort. */
function estimatedRows({ name, extra_info, children: [child] }: Operator): number {
  const estimate = Number(extra_info['Estimated Cardinality'] ?? 0);
  return estimate || (child && name !== 'UNGROUPED_AGGREGATE' ? estimatedRows(child) : 1);
}

/** PostgreSQL's default `cpu_tuple_cost`. DuckDB has no costs, so each row that an operator gives is charged that. */
const ROW_COST = 0.01;

const costOf = (operator: Operator): number =>
  operator.children.reduce((sum, child) => sum + costOf(child), estimatedRows(operator) * ROW_COST);

/** The first line of a plan in PostgreSQL's text format, from which programs read its estimates. */
export function planSummary(text: string, width: number): string[] {
  return operatorsOf(text).map(
    (root) =>
      `${root.name?.trim()}  (cost=0.00..${costOf(root).toFixed(2)} rows=${estimatedRows(root)} width=${width})`,
  );
}

/** `seconds` is given for a statement that was run. */
export function planJson(text: string, seconds?: number): string {
  const time = seconds === undefined ? undefined : milliseconds(seconds);
  return JSON.stringify(
    operatorsOf(text).map((operator) => ({ Plan: nodeOf(rootOf(operator)), 'Execution Time': time })),
    undefined,
    2,
  );
}
