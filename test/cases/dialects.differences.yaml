a sequence made in DuckDB's dialect counts in both:
  privateOnly: DuckLake does not hold DuckDB's own sequences.
macros and DuckDB's types are dropped in PostgreSQL's syntax:
  privateOnly: DuckLake does not hold DuckDB's own types.
