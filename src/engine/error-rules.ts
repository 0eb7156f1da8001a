/**
 * Which SQLSTATE an error of DuckDB's gets. Its kind picks a list, and the first rule there that matches decides.
 * Messages quote users' values and names, so every pattern starts at `^` and must match in words that DuckDB wrote.
 */

import type { Condition } from '../pg/sqlstate.js';
import { chainOf, type EngineReport } from './error-report.js';

/** A pattern, and what PostgreSQL would say: `$1` is a group of the pattern. Without a message, DuckDB's is shown. */
type Rule = readonly [pattern: RegExp, condition: Condition, message?: string, fields?: Record<string, string>];

const ANY = /^/;
const SANDBOX_HINT =
  'SQL reaches only the folders and URLs that the server was given with --allow-path or allowed_paths.';
const CONCURRENT_UPDATE = 'could not serialize access due to concurrent update';
const CATALOG_UPDATE = "could not serialize access due to a concurrent update of the lake's catalog";
const CONCURRENT_INSERT = 'could not serialize access due to a concurrent insert of the same key';
const LOST_CONNECTION = 'the connection to an attached PostgreSQL database failed';
const TOO_DEEP: Rule = [
  /^(?:Max expression depth limit|memory exhausted)/,
  'statement_too_complex',
  'stack depth limit exceeded',
];
const UNKNOWN_ZONE: Rule = [/^Unknown TimeZone '(.*?)'/s, 'invalid_parameter_value', 'time zone "$1" not recognized'];

/** The system's own words come last, after the file's name. */
const DISK_FULL: Rule = [
  /^(?:Could not|Cannot|Failed to|Checkpoint failed) .*: (?:No space left on device|File too large|Dis[ck] quota exceeded)\s*$/s,
  'disk_full',
];

/** Failures of files, of other servers and of commits. These patterns start after the steps that wrap the cause. */
const STORAGE: readonly Rule[] = [
  [
    /^(?:Transaction conflict|(?:Catalog )?write-write conflict|Conflict on )/,
    'serialization_failure',
    CONCURRENT_UPDATE,
  ],
  [
    /^(?:Attempting to modify table|Could not commit (?:creation|DROP) of) /,
    'serialization_failure',
    CONCURRENT_UPDATE,
  ],
  [/^(?:database is locked|Exceeded the maximum retry count)/, 'serialization_failure', CONCURRENT_UPDATE],
  [/^ERROR: +(?:deadlock detected|could not serialize)/, 'serialization_failure', CATALOG_UPDATE],
  [
    /^Unable to connect to Postgres at ".*?": (?:connection to .*? failed: |(?=could not))([^\n]*)/s,
    'connection_failure',
    'could not connect to PostgreSQL: $1',
  ],
  [
    /^(?:Unable to connect to Postgres|server closed the connection|no connection to)/,
    'connection_failure',
    LOST_CONNECTION,
  ],
  [
    /^(?:FATAL: +terminating connection|SSL SYSCALL|SSL connection has been closed)/,
    'connection_failure',
    LOST_CONNECTION,
  ],
  [
    /^Connection pool timeout/,
    'too_many_connections',
    "this user's connections to the lake's catalog are all in use",
    { hint: 'Each open transaction holds one.' },
  ],
  [/^(?:Current|ERROR: +current) transaction is aborted/, 'in_failed_sql_transaction'],
  [/^Cannot write to database /, 'read_only_sql_transaction'],
  [/^Attempting to write to database /, 'feature_not_supported'],
  [/^database or disk is full|^ERROR: +could not \w+ file "[\w/.]+": No space left on device/, 'disk_full'],
  DISK_FULL,
];

/** Causes that mean a conflict only within a certain step. */
const WITHIN_STEP: readonly (readonly [step: RegExp, rule: Rule])[] = [
  [
    /^Failed to .*inlined.data/,
    [/^(?:Current|ERROR: +current) transaction is aborted/, 'serialization_failure', CATALOG_UPDATE],
  ],
  [
    /^Failed to commit: /,
    [
      /^(?:Constraint Error: )?(?:PRIMARY KEY or UNIQUE constraint violation|Duplicate key|ERROR: +duplicate key)/,
      'serialization_failure',
      CONCURRENT_INSERT,
    ],
  ],
];

const CATALOG: readonly Rule[] = [
  [
    /^(?:Table|View|Index|Sequence) with name "(.*)" already exists!?$/s,
    'duplicate_table',
    'relation "$1" already exists',
  ],
  [/^Schema with name "(.*)" already exists!?$/s, 'duplicate_schema', 'schema "$1" already exists'],
  [/^Column with name (.*) already exists!?$/s, 'duplicate_column', 'column "$1" already exists'],
  [/^.* already exists[!.]?$/s, 'duplicate_object'],
  [/^(?:Table|View|Sequence) with name "?(.*?)"? does not exist/s, 'undefined_table', 'relation "$1" does not exist'],
  [
    /^(?:[A-Z]\w+ )*[Ff]unction with name "?(.*?)"? (?:does not exist|is not in the catalog)/s,
    'undefined_function',
    'function $1 does not exist',
  ],
  [/^Type with name "?(.*?)"? does not exist/s, 'undefined_object', 'type "$1" does not exist'],
  [/^Schema with name "?(.*?)"? does not exist/s, 'invalid_schema_name', 'schema "$1" does not exist'],
  [/^Existing object /, 'wrong_object_type'],
  [ANY, 'undefined_object'],
];

const BINDER: readonly Rule[] = [
  [/^Referenced column "?(.*?)"? (?:was )?not found/s, 'undefined_column', 'column "$1" does not exist'],
  [
    /^(?:[Tt]able|View|Values list|Binding with name) ".*?" does not have a column (?:named|with name) "(.*?)"/s,
    'undefined_column',
    'column "$1" does not exist',
  ],
  [/^Referenced table "(.*?)" not found/s, 'undefined_table', 'missing FROM-clause entry for table "$1"'],
  [/^Catalog "(.*)" does not exist/s, 'invalid_catalog_name', 'database "$1" does not exist'],
  [/^Ambiguous reference to column name "(.*?)"/s, 'ambiguous_column', 'column reference "$1" is ambiguous'],
  [
    /^No function matches the given name and argument types '(.*?)'/s,
    'undefined_function',
    'function $1 does not exist',
  ],
  [/^Could not choose a best candidate/, 'ambiguous_function'],
  [/^column .* must appear in the GROUP BY clause/s, 'grouping_error'],
  [/^[\w ]*(?:GROUP BY clause|cannot contain aggregates|aggregate function calls cannot be nested)/, 'grouping_error'],
  [/^[\w /-]*window function|^Function '\w+' can only be used as a window function/i, 'windowing_error'],
  [/^Cannot (?:compare|mix|combine)/, 'datatype_mismatch'],
  [/^LIMIT\/OFFSET cannot be negative/, 'invalid_row_count_in_limit_clause', 'LIMIT must not be negative'],
  [/^(?:Unsupported|[^"']*not supported)/i, 'feature_not_supported'],
  TOO_DEEP,
  [ANY, 'syntax_error_or_access_rule_violation'],
];

const CONSTRAINT: readonly Rule[] = [
  [
    /^NOT NULL constraint failed: (.*)\.(.*)/s,
    'not_null_violation',
    'null value in column "$2" of relation "$1" violates not-null constraint',
    { table: '$1', column: '$2' },
  ],
  [
    /^CHECK constraint failed on table (.*?) with expression/s,
    'check_violation',
    'new row for relation "$1" violates a check constraint',
    { table: '$1' },
  ],
  [/^Violates foreign key constraint/, 'foreign_key_violation'],
  [ANY, 'unique_violation', 'duplicate key value violates a unique constraint'],
];

/** The overflow of an operation or of a cast, where the result has one of `types`. */
function overflow(types: string, message: string): Rule {
  const cast = String.raw`Type \w+ with value \S+ can't be cast because the value is out of range for the destination type`;
  const starts = String.raw`Overflow in (?:\w+ of )?|${cast} |Could not cast value \S+ to |Casting value "[^"]*" to type `;
  return [new RegExp(`^(?:Failed to cast value: )?(?:${starts})(?:${types})`), 'numeric_value_out_of_range', message];
}

const OUT_OF_RANGE: readonly Rule[] = [
  overflow('DECIMAL|U?INT128|U?HUGEINT', 'numeric field overflow'),
  overflow('INT16', 'smallint out of range'),
  overflow('INT32', 'integer out of range'),
  overflow('INT64', 'bigint out of range'),
  [
    /^(?:\w+ )?(?:date|time|timestamp|interval)\b[\w -]*(?:out of range|overflow|not in timestamp range)/i,
    'datetime_field_overflow',
  ],
  [/^Overflow (?:exception )?in (?:timestamp|date)|^Type INT\d+ with value \d+-\d\d-\d\d/, 'datetime_field_overflow'],
];

/** The CSV reader gives the place, then the line as it is, then the cause, then advice and all its settings. */
const csvError = (condition: Condition): Rule => [
  /^CSV Error on Line: (\d+)\nOriginal Line: ?(.*?)\r?\n+((?:Error when|Expected Number|Value with unterm|Invalid unicode|Maximum line)[^\n]*)/s,
  condition,
  'line $1 of the CSV file: $3',
  { detail: 'The line is: $2' },
];

const CSV_READER: readonly Rule[] = [
  csvError('bad_copy_file_format'),
  [/^(CSV Error on Line: \d+)\n(.*?)(?:\n\n|$)/s, 'bad_copy_file_format', '$1', { detail: '$2' }],
  [
    /^Error when sniffing file "(.*?)"\.\n([^\n]*).*?\nPossible fixes:\n(.*?)\s*(?:\n\n|$)/s,
    'bad_copy_file_format',
    'could not read "$1": $2',
    { hint: '$3' },
  ],
  [/^(Schema mismatch between globbed files)\.\n(.*?)\s*(?:\n\n|$)/s, 'bad_copy_file_format', '$1', { detail: '$2' }],
];

const CONVERSION: readonly Rule[] = [
  csvError('invalid_text_representation'),
  ...OUT_OF_RANGE,
  [/^invalid (?:date|time|timestamp) field /, 'invalid_datetime_format'],
  [/^Could not convert string '.*' to INTERVAL(?!.*' to )/s, 'invalid_datetime_format'],
  [
    /^(?:Type \w+ with value [\w.+-]+ can't be cast because the value is|[\w -]*) out of range/,
    'numeric_value_out_of_range',
  ],
  [/^Failed to cast decimal/, 'numeric_value_out_of_range'],
  [/^Unimplemented type for cast/, 'cannot_coerce'],
  [ANY, 'invalid_text_representation'],
];

/** `error(text)` has this kind, with any message. So no rule here may cause a retry or end the process. */
const INVALID_INPUT: readonly Rule[] = [
  [/^Failed to convert DuckDB type to DuckLake - unsupported type/, 'feature_not_supported'],
  // A flush works on several tables at once. When the catalog refuses one, another may be the first to report.
  [
    /^Attempting to fetch from an unsuccessful query result\nError: TransactionContext Error: Current transaction is aborted/,
    'serialization_failure',
    CATALOG_UPDATE,
  ],
  ...CSV_READER,
  ...OUT_OF_RANGE,
  [/^Cannot execute statement of type "\w+" on database /, 'read_only_sql_transaction'],
  [/^Cannot change configuration option /, 'insufficient_privilege'],
  [
    /^More than one row returned/,
    'cardinality_violation',
    'more than one row returned by a subquery used as an expression',
  ],
  [/^Malformed JSON/, 'invalid_text_representation'],
  UNKNOWN_ZONE,
  [ANY, 'invalid_parameter_value'],
];

const BY_KIND: Readonly<Record<string, readonly Rule[]>> = {
  INTERRUPT: [[ANY, 'query_canceled', 'canceling statement due to user request']],
  FATAL: [DISK_FULL, [ANY, 'crash_shutdown']],
  Permission: [
    [
      /^Cannot access (?:file|directory) "(.*)"/s,
      'insufficient_privilege',
      'permission denied for "$1": it is outside allowed_paths',
      { hint: SANDBOX_HINT },
    ],
    [ANY, 'insufficient_privilege', undefined, { hint: SANDBOX_HINT }],
  ],
  Parser: [TOO_DEEP, [ANY, 'syntax_error']],
  Syntax: [
    [/^Like pattern must not end/, 'invalid_escape_sequence', 'LIKE pattern must not end with escape character'],
    [ANY, 'syntax_error'],
  ],
  Catalog: CATALOG,
  Binder: BINDER,
  Dependency: [[ANY, 'dependent_objects_still_exist']],
  Constraint: CONSTRAINT,
  Conversion: CONVERSION,
  'Out of Range': [
    ...OUT_OF_RANGE,
    [/^cannot take square root/, 'invalid_argument_for_power_function'],
    [/^(?:cannot take logarithm|divison by zero in based logarithm)/, 'invalid_argument_for_logarithm'],
    [ANY, 'numeric_value_out_of_range'],
  ],
  'Invalid Input': INVALID_INPUT,
  'Not implemented': [UNKNOWN_ZONE, [ANY, 'feature_not_supported']],
  'Invalid type': [[ANY, 'datatype_mismatch']],
  'Mismatch Type': [[ANY, 'datatype_mismatch']],
  Sequence: [[ANY, 'sequence_generator_limit_exceeded']],
  'Out of Memory': [
    [ANY, 'out_of_memory', 'out of memory', { hint: "The query needs more than this user's memory_limit." }],
  ],
  'Parameter Not Resolved': [[ANY, 'indeterminate_datatype']],
  IO: [
    [/^No files found/, 'undefined_file'],
    [ANY, 'io_error'],
  ],
  HTTP: [[ANY, 'io_error']],
};

/** The scanners' errors have the kind `Invalid`, and a failed commit has `TransactionContext` whatever its cause. */
const STORAGE_KINDS = new Set(['TransactionContext', 'IO', 'HTTP', 'Connection', 'Invalid']);

/** Whether the error comes from a file, another server or a commit, and not from the statement or its values. */
export const isFromStorage = ({ kind }: EngineReport): boolean => STORAGE_KINDS.has(kind);

export interface Classification {
  readonly condition: Condition;
  readonly message?: string;
  readonly fields?: Readonly<Record<string, string>>;
  /** What `$1` and `$2` stand for. */
  readonly groups: readonly (string | undefined)[];
}

function firstMatch(rules: readonly Rule[], text: string): Classification | undefined {
  for (const [pattern, condition, message, fields] of rules) {
    const groups = pattern.exec(text);
    if (groups) return { condition, message, fields, groups };
  }
  return undefined;
}

/** After a failed checkpoint, DuckDB refuses all use of that database. Only a new tenant can open it again. */
const INVALIDATED: Rule = [
  /^(?:Checkpoint failed for database "[^"]*"\. The database|Database "[^"]*") has been invalidated\b/,
  'crash_shutdown',
];

function storageFailure(message: string): Classification | undefined {
  const { steps, cause } = chainOf(message);
  const withinSteps = WITHIN_STEP.filter(([step]) => steps.some((taken) => step.test(taken))).map(([, rule]) => rule);
  return firstMatch([INVALIDATED], message) ?? firstMatch([...withinSteps, ...STORAGE], cause);
}

export function classify(report: EngineReport): Classification {
  return (
    (isFromStorage(report) ? storageFailure(report.message) : undefined) ??
    firstMatch(BY_KIND[report.kind] ?? [], report.message) ?? { condition: 'internal_error', groups: [] }
  );
}
