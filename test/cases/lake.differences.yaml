"lake-restore: an enum takes its table with it":
  inexact: A user's type has another OID on each server.
