/** Calls of DuckDB's own functions and of macros, from either dialect. A table function that is not listed here is for superusers. */

import { TEMP_CATALOG } from '../../../engine/api.js';
import { PgError } from '../../../pg/error.js';
import { denied } from '../../../schema/authority.js';
import type { Relation } from '../../../schema/model.js';
import { type Check, uncheckable } from '../check.js';
import { builtinsOf, macrosNamed } from './engine-facts.js';
import { checkHistory } from './history.js';
import { folded, lastPart, refuseServerName, relationsNamed } from './names.js';

export interface Argument {
  readonly name?: string;
  /** Absent for anything but a string or a number. */
  readonly constant?: string;
  /** A bare name, which some table functions take for a string. */
  readonly word?: string;
}

interface TableCall {
  /** With its qualifiers. */
  readonly name: string;
  args(): readonly Argument[];
}

export interface NativeCall extends TableCall {
  /** It is a reserved word without quotes, so it cannot be a macro. */
  readonly isReserved?: boolean;
  /** Each of these is true only where that is sure. */
  isValue(): boolean;
  isInFrom(): boolean;
}

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(?:${patterns.join('|')})$`);

/** The sandbox keeps these within `allowed_paths`. */
const READERS = String.raw`read_(?:blob|text|csv|json|ndjson|parquet|xlsx|avro)\w*|parquet_\w+|sniff_csv|glob`;
export const READS_FILES = anyOf(READERS);

const OPEN_TO_ALL = anyOf(
  'range|generate_series|unnest|repeat|repeat_row|json_each|json_tree|summary|test_all_types',
  READERS,
  // These show definitions, as the system catalog does.
  'duckdb_(?:columns|constraints|functions|indexes|keywords|schemas|types|variables|views)',
  'pragma_(?:collations|platform|show|show_tables|show_tables_expanded|table_info|version)',
  'pg_timezone_names|icu_calendar_names|(?:ducklake_)?(?:snapshots|current_snapshot|last_committed_snapshot)',
);
const SHOWS_ALL_SIZES = anyOf('duckdb_tables|pragma_database_size|(?:ducklake_)?table_info');
const READS_NAMED_TABLE = anyOf('histogram|histogram_values|duckdb_table_sample|pragma_storage_info');
const CHANGE_FEED = anyOf('(?:ducklake_)?table_(?:changes|insertions|deletions)');
const UPKEEP = anyOf('ducklake_(?:list_files|merge_adjacent_files|rewrite_data_files|flush_inlined_data)');
const UPKEEP_OPTIONS = anyOf(
  'schema|schema_name|table_name|delete_threshold|(?:min|max)_file_size|max_compacted_files',
);
/** These show the server's configuration, or move a sequence that has no owner. */
const CLOSED_VALUES = anyOf('current_setting|nextval|currval');

const needsConstant = (name: string): Error => uncheckable(`${name}() on anything but a constant name of a table`);

/** Gives nothing unless each part is a constant. */
function tablesAt(check: Check, parts: readonly (string | undefined)[]): readonly Relation[] | undefined {
  if (!parts.every((part) => part !== undefined && !/[."]/.test(part))) return undefined;
  for (const part of parts) refuseServerName(check, String(part));
  return relationsNamed(check.authority.schema, parts.join('.'));
}

function readNamedTable(check: Check, name: string, [first]: readonly Argument[]): void {
  // In a macro, a bare name may be a parameter. A view looks in another schema first.
  const written = first?.name || check.viewpoint.isResolved ? undefined : (first?.constant ?? first?.word);
  const tables =
    /^(?!current_|session_user$|user$|localtime)[\w.]+$/i.test(written ?? '') &&
    tablesAt(check, String(written).split('.'));
  if (!tables || tables.length === 0) throw needsConstant(name);
  for (const table of tables) check.readWhole(table);
}

function readChanges(check: Check, call: TableCall, name: string): void {
  const { defaultCatalog } = check.authority.schema;
  const given = call.args().map((argument) => (argument.name ? undefined : argument.constant));
  const qualifier = folded(call.name).slice(0, -name.length);
  const isInMain = ['', 'main.', 'public.', `${defaultCatalog}.`, `${defaultCatalog}.main.`].includes(qualifier);
  const place = name.startsWith('ducklake_') ? [] : [defaultCatalog, isInMain ? 'main' : undefined];
  const [catalog, schema, table, from, to] = [...place, ...given];
  const tables = tablesAt(check, [catalog, schema, table]);
  if (!tables) throw needsConstant(name);
  checkHistory(check, tables, [from, to]);
}

/** As VACUUM is, it is for the table's owner. */
function keepUp(check: Check, name: string, args: readonly Argument[]): void {
  const option = (pattern: RegExp): Argument[] => args.filter((one) => pattern.test(folded(one.name ?? '')));
  const [catalog, ...named] = [...option(/^$/), ...option(/^table_name$/)];
  const [schema = { constant: 'main' }, another] = option(/^schema(?:_name)?$/);
  // Without a schema, a flush takes the tables of that name in all schemas.
  const isOneTable =
    named.length === 1 && !another && (!name.includes('flush') || option(/^schema_name$/).length === 1);
  const hasPlainOptions = args.every((one) => one.name === undefined || UPKEEP_OPTIONS.test(folded(one.name)));
  const tables =
    isOneTable && hasPlainOptions && tablesAt(check, [catalog?.constant, schema.constant, named[0]?.constant]);
  if (!tables || tables.length === 0)
    throw denied(`permission denied for function ${name}`, 'A role may call it for one table that it owns.');
  for (const table of tables) {
    check.requireUsage(table);
    check.authority.requireOwner(check.role, table);
    check.findings.reached.add(table.oid);
  }
}

/** Also for DuckDB's views and PRAGMAs, which go by the names of its functions. */
export function checkTableFunction(check: Check, call: TableCall): void {
  const name = lastPart(call.name);
  const { findings } = check;
  findings.hidesValues ||= check.role !== check.review.asker;
  if (OPEN_TO_ALL.test(name)) return;
  if (check.isSuperuser) findings.readsUnknown = true;
  else if (READS_NAMED_TABLE.test(name)) readNamedTable(check, name, call.args());
  else if (CHANGE_FEED.test(name)) readChanges(check, call, name);
  else if (UPKEEP.test(name)) keepUp(check, name, call.args());
  else if (!SHOWS_ALL_SIZES.test(name))
    throw denied(`permission denied for function ${name}`, 'Only a superuser may call it.');
  else if (!check.readsAllData) throw denied(`permission denied for function ${name}`, 'It needs pg_read_all_data.');
}

/** A macro has no owner, so its body has the rights of the text that calls it. Gives whether there is one of that name. */
function checkMacros(check: Check, name: string): boolean {
  const macros = macrosNamed(check, name);
  for (const { catalog, schema, sql } of macros) {
    if (catalog === TEMP_CATALOG && check.role !== check.review.asker)
      throw denied(`permission denied: the temporary macro ${name} could stand in for one that a view calls`);
    check.findings.callsMacro ||= !check.isSuperuser;
    const inner = check.with({ isResolved: true, isInNativeView: true });
    inner.once(`macro ${sql}`, () => check.review.checkers.storedText(inner, sql, schema));
  }
  return macros.length > 0;
}

export function checkNativeCall(check: Check, call: NativeCall): void {
  const name = lastPart(call.name);
  const { values, tables, keywords } = builtinsOf(check);
  refuseServerName(check, call.name);
  check.findings.showsStatistics ||= name === 'stats' && !check.isSuperuser;
  if (CLOSED_VALUES.test(name) && !check.isSuperuser) throw uncheckable(`DuckDB's own ${name}()`);
  if (call.isReserved || (values.has(name) && !tables.has(name))) return;
  const isMacro = !values.has(name) && !tables.has(name) && checkMacros(check, name);
  // The lake has macros of its own, which call its functions.
  if (tables.has(name) || tables.has(`ducklake_${name}`) || CHANGE_FEED.test(name)) {
    if (OPEN_TO_ALL.test(name) || !call.isValue()) checkTableFunction(check, call);
  } else if (!isMacro && !keywords.has(name) && call.isInFrom() && !check.isSuperuser)
    throw new PgError('undefined_function', `function ${call.name} does not exist`);
}
