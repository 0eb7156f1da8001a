import { PgError } from '../../pg/error.js';
import { explained, splitStatements } from '../syntax/statements.js';
import { syntaxOf, type Token, tokensOf } from '../syntax/tokens.js';

/** Something that DuckDB's own lock lets through. */
export interface Rule {
  /** Alters each place that may do it, so that the statement stops parsing unless all those places are harmless. */
  mutate(sql: string): string;
  refusal(sql: string): string;
}

type OfFound = (found: string) => string;

export function matching(pattern: RegExp, mutate: OfFound, refusal: OfFound): Rule {
  return {
    mutate: (sql) => sql.replace(pattern, (found) => mutate(found)),
    refusal: (sql) => refusal(sql.match(pattern)?.[0] ?? ''),
  };
}

/** What to put in place of a token, as in `Rule.mutate`, or nothing where it is harmless. */
type Mutator = (token: Token, index: number) => string | undefined;

/** `hint` is a quick test that spares most statements the scan. */
export function byTokens(hint: RegExp, refusal: string, mutatorOf: (tokens: Token[], sql: string) => Mutator): Rule {
  return {
    mutate(sql) {
      if (!hint.test(sql)) return sql;
      const tokens = tokensOf(sql);
      if (tokens.some(({ kind }) => kind === 'unclear'))
        throw new PgError('syntax_error', 'syntax error at a non-ASCII space, or at a number that runs into a string');
      const mutator = mutatorOf(tokens, sql);
      let [mutated, at] = ['', 0];
      for (const [index, token] of tokens.entries()) {
        const replacement = mutator(token, index);
        if (replacement === undefined) continue;
        mutated += sql.slice(at, token.start) + replacement;
        at = token.end;
      }
      return mutated + sql.slice(at);
    },
    refusal: () => refusal,
  };
}

/** Whatever can stand between two tokens: DuckDB also reads Unicode's spaces as white space. */
const GAP = String.raw`[\s\P{ASCII}]*`;
const COMMENT = String.raw`/\*|--`;

export const withSyntaxError = (found: string): string => `${found} ;) `;
const asPlainName = (found: string): string => `${found}_`;
const wordIn = (found: string): string => found.replaceAll('"', '').trim();

function calls(names: string, refusal: (name: string) => string, unless = ''): Rule {
  const pattern = new RegExp(String.raw`\b(?:${names})"?(?=${GAP}(?:\(|${COMMENT}))${unless}`, 'giu');
  return matching(pattern, withSyntaxError, (found) => refusal(wordIn(found)));
}

function keywords(pattern: string, refusal: (word: string) => string): Rule {
  return matching(new RegExp(String.raw`\b(?:${pattern})`, 'giu'), asPlainName, (found) =>
    refusal(found.toUpperCase()),
  );
}

const denied = (name: string): string => `permission denied for function ${name}`;

/** They reach other hosts and files, run SQL that no rule sees, or affect every session. */
const FUNCTIONS = [
  String.raw`postgres_(?:scan\w*|query|execute|attach|configure_pool)|pg_clear_cache|read_postgres_binary`,
  String.raw`(?:sqlite|mysql|odbc)_(?:scan|query|execute|attach|connect)|load_aws_credentials|start_ui\w*`,
  `(?:en|dis)able_(?:logging|profiling|peg_parser)|truncate_duckdb_logs|write_log|duckdb_secrets|which_secret`,
  String.raw`query_table|json_execute_serialized_sql|json_serialize_plan|arrow_scan\w*|ducklake_(?:commit|scan)`,
].join('|');

/** How the translator names a table called `query` ahead of a list of columns. */
const UNLESS_A_TABLE = String.raw`(?<! (?:INTO|TABLE|ON|VIEW) "\w+"\."\w+"\."query")`;

const READING_PRAGMAS =
  'table_info|show|show_tables|show_tables_expanded|database_list|database_size|storage_info|version|platform|functions|collations';

/** EXPLAIN ANALYZE runs what it is given, under a kind of its own. */
const EXPLAINED_SET = byTokens(/explain/i, 'permission denied to EXPLAIN a SET', (tokens) => {
  const verbs = new Set(splitStatements(tokens).map((statement) => explained(statement)?.statement[0]));
  return (token) => (verbs.has(token) && /^(?:re)?set$/.test(syntaxOf(token)) ? asPlainName(token.value) : undefined);
});

export const ALWAYS: readonly Rule[] = [
  calls(FUNCTIONS, denied),
  calls('query', denied, UNLESS_A_TABLE),
  keywords(
    String.raw`(?:attach|detach|install|load|import|secret)\b`,
    (word) => `permission denied for ${word}: only the operator's init_sql may use it`,
  ),
  keywords(String.raw`pragma\b(?! +(?:${READING_PRAGMAS})\b)`, () => 'permission denied for this PRAGMA'),
  EXPLAINED_SET,
  keywords(String.raw`use\b`, () => 'permission denied for USE: qualify the name, or set search_path'),
];

const LAKE_WRITERS = [
  'add_data_files|cleanup_old_files|delete_orphaned_files|expire_snapshots|flush_inlined_data',
  'merge_adjacent_files|rewrite_data_files|set_option|set_commit_message',
].join('|');

export const FOR_READERS: readonly Rule[] = [
  calls(`(?:ducklake_)?(?:${LAKE_WRITERS})|(?:force_)?checkpoint`, (name) => `${denied(name)}: this user is read-only`),
  keywords(String.raw`(?:checkpoint|export)\b`, (word) => `permission denied for ${word}: this user is read-only`),
];
