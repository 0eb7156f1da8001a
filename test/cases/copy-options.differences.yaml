a view is neither source nor target:
  refused: The error is the same, but comes before the client is asked for data.
