SELECT stddev(x), var_pop(x), corr(x, y), count(*) FILTER (WHERE x > 1) FROM (VALUES (1, 2), (2, 4), (3, 7)) v(x, y):
  inexact: DuckDB sums floats in another order, so corr differs in its last digit.
