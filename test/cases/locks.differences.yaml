REPEATABLE READ undoes an UPDATE after another table has changed:
  refused: Undoing it takes a new snapshot, in which a table that has changed cannot be read as it was.
REPEATABLE READ keeps its snapshot over ROLLBACK TO:
  privateOnly: In a lake, undoing an insert takes a new snapshot, so reading a table that has changed gets 40001.
REPEATABLE READ keeps its snapshot over broken constraints in savepoints:
  privateOnly: In a lake, undoing an insert takes a new snapshot, so reading a table that has changed gets 40001.
CHECKPOINT runs beside open DDL, and in a block that has written:
  privateOnly: A lake's CHECKPOINT is upkeep, whose writes cannot be kept, so a later ROLLBACK TO gets 0A000.
a table with a generated column of DuckDB's is written in a block, and kept over a savepoint:
  privateOnly: DuckLake does not hold DuckDB's own generated columns.
ROLLBACK TO keeps DuckDB's own types, and removes such rows again:
  privateOnly: DuckLake does not hold DuckDB's own types.
