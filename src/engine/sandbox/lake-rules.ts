/** DuckDB's lock must leave the lake's catalog and files open to DuckLake, so these rules close them to users. */

import type { LakeOptions } from '../options.js';
import { isName, syntaxOf, type Token } from '../syntax/tokens.js';
import { exposesLakes, isInLake, openPaths } from './open-paths.js';
import { byTokens, matching, type Rule, withSyntaxError } from './rules.js';

type IsOpen = (file: string) => boolean;

const METADATA_REFUSAL = "permission denied for the lake's catalog: use the lake's tables and functions";
const PATH_REFUSAL =
  'permission denied: on this server, a path must be a plain string within allowed_paths, outside any lake';
const TABLE_REFUSAL = 'permission denied: on this server, a function takes a table by a constant name';

const METADATA = /__ducklake_metadata/gi;
const READERS = String.raw`read_(?:blob|text|csv|json|ndjson|parquet|duckdb|xlsx|avro)\w*|parquet_\w+|sniff_csv|glob`;
/** They look a table up by a computed name, which could be a file's or the catalog's. */
const TABLE_NAME_FUNCTIONS = 'histogram(?:_values)?|duckdb_table_sample|pragma_(?:table_info|storage_info|show)';
/** The endings for which DuckDB reads a file, when it finds no table of that name. */
const FILE_ENDING = /\.(?:parquet|[ct]sv|json|jsonl|ndjson|d?db|duckdb|xlsx|avro)(?:\?|(?:\.gz|\.zst)?$)/i;
/** After these words, a name and a parenthesis are a table and its columns. */
const BEFORE_COLUMNS = /^(?:table|view|exists|into|references|on|as|with|recursive|copy)$/;
/** DuckDB takes these names for calls, which a user's macro can answer. */
const VALUE_WORDS = /(?:^|\.)(?:current_\w+|session_user|user|localtime\w*)$/i;

function isCall(name: RegExp, tokens: readonly Token[], index: number): boolean {
  const token = tokens[index];
  if (!isName(token) || syntaxOf(tokens[index + 1]) !== '(') return false;
  return name.test(token.value) && !BEFORE_COLUMNS.test(syntaxOf(tokens[index - 1]));
}

const endsArgument = (token: Token | undefined): boolean => !token || /^[,)]$/.test(syntaxOf(token));
const isOpenString = (token: Token | undefined, isOpen: IsOpen): boolean =>
  token?.kind === 'string' && isOpen(token.value);

/** One open path, or a list of them. */
function isOpenArgument(tokens: readonly Token[], start: number, isOpen: IsOpen): boolean {
  if (syntaxOf(tokens[start]) !== '[') return isOpenString(tokens[start], isOpen) && endsArgument(tokens[start + 1]);
  for (let at = start + 1; isOpenString(tokens[at], isOpen); at += 2) {
    const after = syntaxOf(tokens[at + 1]);
    if (after !== ',') return after === ']' && endsArgument(tokens[at + 2]);
  }
  return false;
}

function readerRule(isOpen: IsOpen): Rule {
  const reader = new RegExp(String.raw`(?:^|\.)(?:${READERS})$`, 'i');
  return byTokens(
    new RegExp(READERS, 'i'),
    PATH_REFUSAL,
    (tokens) => (_, index) =>
      isCall(reader, tokens, index) && !isOpenArgument(tokens, index + 2, isOpen) ? withSyntaxError('') : undefined,
  );
}

/** The lake would own the file, and its clean-up could delete it. So it must not be another lake's. */
function addedFilesRule(isOpen: IsOpen): Rule {
  return byTokens(/add_data_files/i, PATH_REFUSAL, (tokens) => (_, index) => {
    if (!isCall(/add_data_files$/i, tokens, index)) return undefined;
    const isPlain = [2, 4].every(
      (at) => tokens[index + at]?.kind === 'string' && syntaxOf(tokens[index + at + 1]) === ',',
    );
    return isPlain && isOpenArgument(tokens, index + 6, isOpen) ? undefined : withSyntaxError('');
  });
}

/** A string or name can stand for a file where a table belongs. A number cannot, but fits in any expression. */
function fileAsTableRule(isOpen: IsOpen): Rule {
  return byTokens(/[/\\]/, PATH_REFUSAL, (tokens) => ({ value }, index) => {
    const isFile = /[/\\]/.test(value) && FILE_ENDING.test(value);
    return isFile && !/^(?:is|as)$/.test(syntaxOf(tokens[index - 1])) && !isOpen(value) ? ' 1 ' : undefined;
  });
}

/** Whether the statement, if it is a COPY or an EXPORT, keeps to open paths. */
function copiesOnlyOpenPaths(tokens: readonly Token[], isOpen: IsOpen): boolean {
  let depth = 0;
  return tokens.every((token, index) => {
    const syntax = syntaxOf(token);
    if (syntax === '(' || syntax === ')') depth += syntax === '(' ? 1 : -1;
    if (isName(token) && /^(?:filename_pattern|file_extension)$/i.test(token.value)) return false;
    return depth > 0 || !/^(?:to|from|database)$/.test(syntax) || isOpenString(tokens[index + 1], isOpen);
  });
}

function copyRule(isOpen: IsOpen): Rule {
  return byTokens(/copy|export/i, PATH_REFUSAL, (tokens) => {
    const isSuspect = !copiesOnlyOpenPaths(tokens, isOpen);
    return (token) => (isSuspect && /^(?:copy|export)$/.test(syntaxOf(token)) ? `${token.value}_` : undefined);
  });
}

/** A string, or a name that is not computed, for something that is neither a file nor in the catalog. */
function isPlainTable(table: Token | undefined, inMacro: boolean): boolean {
  if (!table || /[/\\]/.test(table.value) || table.value.replaceAll('"', '').match(METADATA)) return false;
  // In a macro, a name may be a parameter.
  return table.kind === 'string' || (isName(table) && !inMacro && !VALUE_WORDS.test(table.value));
}

/** `histogram` is also an aggregate, so a call is turned into a sum, which fits only where no table belongs. */
function tableNameFunctionRule(): Rule {
  const takesTableName = new RegExp(String.raw`(?:^|\.)(?:${TABLE_NAME_FUNCTIONS})$`, 'i');
  return byTokens(new RegExp(`${TABLE_NAME_FUNCTIONS}|pragma`, 'i'), TABLE_REFUSAL, (tokens) => {
    const inMacro = tokens.some((token) => /^(?:macro|function)$/.test(syntaxOf(token)));
    return ({ value }, index) => {
      const isPragma = syntaxOf(tokens[index - 1]) === 'pragma' && takesTableName.test(`pragma_${value}`);
      if (!isPragma && !isCall(takesTableName, tokens, index)) return undefined;
      return isPlainTable(tokens[index + 2], inMacro) && endsArgument(tokens[index + 3]) ? undefined : ' 1 + f';
    };
  });
}

/** Each path must be a constant that `isOpen` accepts. */
export const pathRules = (isOpen: IsOpen): Rule[] => [
  readerRule(isOpen),
  fileAsTableRule(isOpen),
  copyRule(isOpen),
  tableNameFunctionRule(),
];

export function lakeRules(lake: LakeOptions, allowedPaths: readonly string[]): Rule[] {
  const isOpen = openPaths(lake, allowedPaths);
  return [
    matching(
      METADATA,
      () => '\'"$$ ;) ',
      () => METADATA_REFUSAL,
    ),
    ...pathRules(isOpen),
    ...(exposesLakes(lake, allowedPaths) ? [addedFilesRule((file) => isOpen(file) || isInLake(lake, file))] : []),
  ];
}
