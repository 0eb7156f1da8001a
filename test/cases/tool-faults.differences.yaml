DuckDB's own sequence is listed, hidden from other roles, and dropped with its schema:
  privateOnly: DuckLake does not hold DuckDB's own sequences.
