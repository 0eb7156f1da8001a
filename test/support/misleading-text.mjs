import fc from 'fast-check';

/** Text that reads like an error of DuckDB's, of the lake's catalog, or of the server's own. */
export const ERROR_LIKE = [
  'database has been invalidated',
  'FATAL Error: Failed: database has been invalidated',
  '{"exception_type":"FATAL","exception_message":"x"}',
  'Interrupted!',
  'read only',
  'attached in read-only mode!',
  'x: No space left on device',
  'quota exceeded',
  'database is locked',
  'Transaction conflict',
  'write-write conflict on key',
  'Failed to commit: duplicate key "1"',
  'Failed to execute query "x": ERROR:  deadlock detected',
  'Unable to connect to Postgres',
  'server closed the connection',
  'Current transaction is aborted',
  'configuration has been locked',
  'Cannot prepare multiple statements',
  'Cannot SET NOT NULL',
  'memory exhausted',
  'not supported',
  'already exists',
  'does not exist',
  'foreign key',
  'GROUP BY clause',
  'window function',
  'timestamp out of range',
  'Overflow in addition of INT32',
  "' to INTERVAL",
  '(HTTP 403)',
  'duckgres:crash_shutdown:x',
  'duckgres:serialization_failure:x',
  'NOT NULL constraint failed: a.b',
  '" violates primary key constraint.',
  'password=x',
];

const SQL_LIKE = [
  'select',
  'SELECT ',
  '(SELECT 1)',
  'FROM x',
  'lambda',
  'lambda x: x',
  'zone',
  'time',
  'text',
  'lower',
  'end',
  'NULL',
  'INSERT INTO',
  'ON CONFLICT',
  'CREATE TABLE',
  'ANTI JOIN',
  'nextval(',
  "duckgres_nextval('1')",
  "error('duckgres:check_violation:' || 'x')",
  'random()',
  'now()',
  '"id"',
  '{"n": 3}',
  'id: 1',
  'target.',
  'query(',
];

const PUNCTUATION = [
  "'",
  '"',
  '\\',
  ', ',
  ': ',
  '.',
  ';',
  '--',
  '/*',
  '*/',
  '$$',
  '$1',
  '$&',
  '?',
  '%s',
  '(',
  ')',
  '\n',
  '\t',
  '\x1e',
  'é',
  '\u00a0',
];

const piece = fc.oneof(...[ERROR_LIKE, SQL_LIKE, PUNCTUATION].map((pieces) => fc.constantFrom(...pieces)));

export const misleadingText = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(''));

/** Short enough that PostgreSQL does not cut it. */
export const misleadingName = misleadingText.map((text) => text.slice(0, 54));

export const literal = (text) => `'${text.replaceAll("'", "''")}'`;
export const identifier = (name) => `"${name.replaceAll('"', '""')}"`;
