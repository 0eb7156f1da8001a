/** DuckDB's settings that a user may change for their own session: none lifts a limit or reaches a file. */
export const SESSION_SETTINGS: readonly string[] = [
  'asof_loop_join_threshold',
  'binary_as_string',
  'default_null_order',
  'dynamic_or_filter_threshold',
  'explain_output',
  'lambda_syntax',
  'merge_join_threshold',
  'nested_loop_join_threshold',
  'order_by_non_integer_literal',
  'perfect_ht_threshold',
  'pivot_filter_threshold',
  'pivot_limit',
  'prefer_range_joins',
];
