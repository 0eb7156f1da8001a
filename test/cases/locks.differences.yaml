REPEATABLE READ keeps its snapshot over ROLLBACK TO:
  refused: Undoing a write takes a new snapshot, in which a table that has changed cannot be read as it was.
