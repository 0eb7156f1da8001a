SELECT 1 LIMIT -1:
  refused: The error is the same, but comes ahead of the row description.
"WITH RECURSIVE grow(n, v) AS (SELECT 1, 1.0 UNION ALL SELECT n + 1, v * 1.5 FROM grow WHERE n < 4) SELECT max(v) FROM grow":
  inexact: A numeric that recursion carries has no one scale, so it shows no trailing zeros.
columns have their declared types in expressions:
  inexact: A table's whole row has the type record, not a type of its own.
