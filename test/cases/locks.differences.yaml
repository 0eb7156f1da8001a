REPEATABLE READ undoes an UPDATE after another table has changed:
  refused: Undoing it takes a new snapshot, in which a table that has changed cannot be read as it was.
