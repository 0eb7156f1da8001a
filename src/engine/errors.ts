import { PgError, type ReportFields, toPgError } from '../pg/error.js';
import { type Condition, isCondition } from '../pg/sqlstate.js';
import { RAISED_PREFIX } from './raise.js';

/** What `errors_as_json` gives, as far as it is used. */
interface EngineReport {
  readonly kind: string;
  readonly message: string;
  readonly offset?: number;
}

/** DuckDB's kind of error, its message, and what PostgreSQL would say; `$1` is a group of the pattern. */
type Rule = readonly [
  kind: string,
  pattern: RegExp,
  condition: Condition,
  message?: string,
  fields?: Record<string, string>,
];

const ANY = /^/;
const SANDBOX_HINT = 'SQL reaches only the folders and URLs in the allowed_paths setting.';

const RULES: readonly Rule[] = [
  ['', /^Interrupted/, 'query_canceled', 'canceling statement due to user request'],
  ['', /database has been invalidated/, 'crash_shutdown'],
  ['', /No space left on device|File too large|quota exceeded/i, 'disk_full'],
  [
    '',
    /transaction conflict|write-write conflict|Conflict on (?:tuple|update)|database is locked|maximum retry count|another transaction has altered/i,
    'serialization_failure',
    'could not serialize access due to concurrent update',
  ],
  [
    '',
    /^Failed to .*(?:ERROR: +(?:deadlock detected|could not serialize)|inlined data.*transaction is aborted)/s,
    'serialization_failure',
    "could not serialize access due to a concurrent update of the lake's catalog",
  ],
  [
    '',
    /Failed to commit: .*(?:duplicate key|constraint violation)/is,
    'serialization_failure',
    'could not serialize access due to a concurrent insert of the same key',
  ],
  [
    '',
    /Unable to connect to Postgres.*?(?:failed: |: (?=could not))([^\n]*)/s,
    'connection_failure',
    'could not connect to PostgreSQL: $1',
  ],
  [
    '',
    /Unable to connect to Postgres|server closed the connection|no connection to the server|terminating connection|SSL SYSCALL|SSL connection has been closed/i,
    'connection_failure',
    'the connection to an attached PostgreSQL database failed',
  ],
  ['', /Current transaction is aborted/, 'in_failed_sql_transaction'],
  ['', /read-only mode|read only/i, 'read_only_sql_transaction'],
  ['', /can only write to (?:a single|one)/, 'feature_not_supported'],
  ['', /configuration has been locked/, 'insufficient_privilege'],
  ['', /expression depth limit|memory exhausted/i, 'statement_too_complex', 'stack depth limit exceeded'],
  [
    'Permission',
    /^Cannot access (?:file|directory) "(.*)"/s,
    'insufficient_privilege',
    'permission denied for "$1": it is outside allowed_paths',
    { hint: SANDBOX_HINT },
  ],
  ['Permission', ANY, 'insufficient_privilege', undefined, { hint: SANDBOX_HINT }],
  ['Parser', ANY, 'syntax_error'],
  [
    'Catalog',
    /^(?:Table|View|Sequence) with name "?(.*?)"? does not exist/,
    'undefined_table',
    'relation "$1" does not exist',
  ],
  [
    'Catalog',
    /^(?:\w+ )*Function with name "?(.*?)"? (?:does not exist|is not in the catalog)/i,
    'undefined_function',
    'function $1 does not exist',
  ],
  ['Catalog', /^Type with name "?(.*?)"? does not exist/, 'undefined_object', 'type "$1" does not exist'],
  ['Catalog', /^Schema with name "?(.*?)"? does not exist/, 'invalid_schema_name', 'schema "$1" does not exist'],
  [
    'Catalog',
    /^(?:Table|View|Index|Sequence) with name "(.*)" already exists/,
    'duplicate_table',
    'relation "$1" already exists',
  ],
  ['Catalog', /^Schema with name "(.*)" already exists/, 'duplicate_schema', 'schema "$1" already exists'],
  ['Catalog', /^Column with name (.*) already exists/, 'duplicate_column', 'column "$1" already exists'],
  ['Catalog', /already exists/, 'duplicate_object'],
  ['Catalog', /is of type \w+, trying to/, 'wrong_object_type'],
  ['Catalog', ANY, 'undefined_object'],
  ['Dependency', ANY, 'dependent_objects_still_exist'],
  ['Binder', /^Referenced column "?(.*?)"? (?:was )?not found/, 'undefined_column', 'column "$1" does not exist'],
  ['Binder', /does not have a column (?:named|with name) "(.*?)"/, 'undefined_column', 'column "$1" does not exist'],
  ['Binder', /^Referenced table "(.*?)" not found/, 'undefined_table', 'missing FROM-clause entry for table "$1"'],
  ['Binder', /^Catalog "(.*)" does not exist/, 'invalid_catalog_name', 'database "$1" does not exist'],
  ['Binder', /^Ambiguous reference to column name "(.*?)"/, 'ambiguous_column', 'column reference "$1" is ambiguous'],
  [
    'Binder',
    /^No function matches the given name and argument types '(.*?)'/,
    'undefined_function',
    'function $1 does not exist',
  ],
  ['Binder', /^Could not choose a best candidate/, 'ambiguous_function'],
  ['Binder', /GROUP BY clause|cannot contain aggregates|aggregate function calls cannot be nested/, 'grouping_error'],
  ['Binder', /window functions?/i, 'windowing_error'],
  ['Binder', /^Cannot (?:compare|mix|combine)/, 'datatype_mismatch'],
  ['Binder', /LIMIT\/OFFSET cannot be negative/, 'invalid_row_count_in_limit_clause', 'LIMIT must not be negative'],
  ['Binder', /not supported|unsupported/i, 'feature_not_supported'],
  ['Binder', ANY, 'syntax_error_or_access_rule_violation'],
  [
    'Constraint',
    /^NOT NULL constraint failed: (.*)\.(.*)/,
    'not_null_violation',
    'null value in column "$2" of relation "$1" violates not-null constraint',
    { table: '$1', column: '$2' },
  ],
  [
    'Constraint',
    /^CHECK constraint failed on table (.*) with expression/,
    'check_violation',
    'new row for relation "$1" violates a check constraint',
    { table: '$1' },
  ],
  ['Constraint', /foreign key/i, 'foreign_key_violation'],
  ['Constraint', ANY, 'unique_violation', 'duplicate key value violates a unique constraint'],
  [
    '',
    /(?:Overflow|out of range|Could not cast value|Casting value).*(?:DECIMAL|INT128|HUGEINT)/is,
    'numeric_value_out_of_range',
    'numeric field overflow',
  ],
  ['', /(?:Overflow in \w+ of|destination type) INT16/, 'numeric_value_out_of_range', 'smallint out of range'],
  ['', /(?:Overflow in \w+ of|destination type) INT32/, 'numeric_value_out_of_range', 'integer out of range'],
  ['', /(?:Overflow in \w+ of|destination type) INT64/, 'numeric_value_out_of_range', 'bigint out of range'],
  [
    '',
    /(?:date|time|timestamp|interval)\b.*(?:out of range|overflow)|Overflow in (?:timestamp|date)/i,
    'datetime_field_overflow',
  ],
  ['Conversion', /(?:date|time|timestamp) field (?:format|value)|to INTERVAL/i, 'invalid_datetime_format'],
  ['Conversion', /out of range|Failed to cast decimal/, 'numeric_value_out_of_range'],
  ['Conversion', /^Unimplemented type for cast/, 'cannot_coerce'],
  ['Conversion', ANY, 'invalid_text_representation'],
  ['Out of Range', /square root/, 'invalid_argument_for_power_function'],
  ['Out of Range', /logarithm/, 'invalid_argument_for_logarithm'],
  ['Out of Range', ANY, 'numeric_value_out_of_range'],
  [
    'Invalid Input',
    /^More than one row returned/,
    'cardinality_violation',
    'more than one row returned by a subquery used as an expression',
  ],
  ['Invalid Input', /^Malformed JSON/, 'invalid_text_representation'],
  [
    'Syntax',
    /^Like pattern must not end/,
    'invalid_escape_sequence',
    'LIKE pattern must not end with escape character',
  ],
  ['Invalid Input', /Unknown TimeZone '(.*?)'/, 'invalid_parameter_value', 'time zone "$1" not recognized'],
  ['Invalid Input', ANY, 'invalid_parameter_value'],
  ['Not implemented', /Unknown TimeZone '(.*?)'/, 'invalid_parameter_value', 'time zone "$1" not recognized'],
  ['Not implemented', ANY, 'feature_not_supported'],
  ['Syntax', ANY, 'syntax_error'],
  ['Invalid type', ANY, 'datatype_mismatch'],
  ['Mismatch Type', ANY, 'datatype_mismatch'],
  ['Sequence', ANY, 'sequence_generator_limit_exceeded'],
  [
    'Out of Memory',
    ANY,
    'out_of_memory',
    'out of memory',
    { hint: "The query needs more than this user's memory_limit." },
  ],
  ['Parameter Not Resolved', ANY, 'indeterminate_datatype'],
  ['IO', /No files found/, 'undefined_file'],
  ['IO', ANY, 'io_error'],
  ['HTTP', ANY, 'io_error'],
  ['FATAL', ANY, 'crash_shutdown'],
];

/** An error of DuckDB's. What it said, and where in the SQL that it was given, are for the server's eyes. */
export class EngineError extends PgError {
  readonly engineMessage: string;
  readonly offset: number | undefined;

  constructor(condition: Condition, message: string, fields: ReportFields, report: EngineReport) {
    super(condition, message, fields);
    this.engineMessage = report.message;
    this.offset = report.offset;
  }
}

function readReport(text: string): EngineReport {
  const start = text.indexOf('{"exception_type"');
  if (start < 0) {
    const [, kind = '', message = text] = /^([\w ]+) Error: (.*)$/s.exec(text) ?? [];
    return { kind, message };
  }
  const report: Record<string, string | undefined> = JSON.parse(text.slice(start, text.lastIndexOf('}') + 1));
  const offset = report.position === undefined ? undefined : Number(report.position);
  return { kind: report.exception_type ?? '', message: report.exception_message ?? '', offset };
}

/** `redact` removes secrets. Only a message's first line is shown: the rest may quote our SQL. */
export function fromEngine(error: unknown, redact: (text: string) => string): PgError {
  if (error instanceof PgError || !(error instanceof Error)) return toPgError(error);
  const raw = readReport(error.message);
  const report = { ...raw, message: redact(raw.message) };
  if (report.message.startsWith(RAISED_PREFIX)) {
    const [condition = '', ...message] = report.message.slice(RAISED_PREFIX.length).split(':');
    if (isCondition(condition)) return new PgError(condition, message.join(':'));
  }
  const firstLine = report.message.split('\n', 1).join();
  for (const [kind, pattern, condition, message, fields = {}] of RULES) {
    const match = (kind === '' || kind === report.kind) && pattern.exec(report.message);
    if (!match) continue;
    const fill = (template: string): string => template.replace(/\$(\d)/g, (_, group) => match[group] ?? '');
    const filled = Object.fromEntries(Object.entries(fields).map(([name, template]) => [name, fill(template)]));
    return new EngineError(condition, message ? fill(message) : firstLine, filled, report);
  }
  return new EngineError('internal_error', firstLine, {}, report);
}
