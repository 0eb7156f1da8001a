/** What the checks must ask DuckDB. Each answer is kept, and the check starts again once it has come. */

import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Connection } from '../../../engine/api.js';
import type { Relation } from '../../../schema/model.js';
import { type Check, uncheckable } from '../check.js';
import { engineSchemaOf, folded } from './names.js';

export interface Builtins {
  /** Scalar and aggregate functions, and their macros. */
  readonly values: ReadonlySet<string>;
  /** Those that stand in FROM. */
  readonly tables: ReadonlySet<string>;
  readonly keywords: ReadonlySet<string>;
  /** The keywords that cannot be a function's name without quotes. */
  readonly reserved: ReadonlySet<string>;
}

export interface Macro {
  readonly catalog: string;
  readonly schema: string;
  /** A query, also for a macro that gives a value. */
  readonly sql: string;
}

const BUILTINS_SQL = `
  SELECT DISTINCT lower(function_name), CASE WHEN function_type IN ('table', 'table_macro') THEN 'table' ELSE 'value' END
  FROM system.main.duckdb_functions() WHERE database_name = 'system' AND function_type <> 'pragma'
  UNION ALL SELECT keyword_name, keyword_category FROM system.main.duckdb_keywords()`;

const MACROS_SQL = `
  SELECT function_name, database_name, schema_name, CASE function_type WHEN 'macro' THEN 'SELECT ' ELSE '' END || macro_definition
  FROM system.main.duckdb_functions() WHERE NOT internal AND function_type IN ('macro', 'table_macro')`;

/** A process has one DuckDB, whose extensions are loaded before its first session. */
let builtins: Builtins | undefined;

export function builtinsOf({ analyzer }: Check): Builtins {
  if (builtins) return builtins;
  return analyzer.retryAfter(async () => {
    const rows = await analyzer.session.connection.rows(BUILTINS_SQL);
    const named = (...kinds: string[]): Set<string> =>
      new Set(rows.flatMap(([name, kind]) => (kinds.includes(String(kind)) ? String(name) : [])));
    builtins = {
      values: named('value'),
      tables: named('table'),
      keywords: named('reserved', 'unreserved', 'type_function', 'column_name'),
      reserved: named('reserved'),
    };
  });
}

/** Answers that hold for one connection, for as long as some part of its schema stays the same object. */
class Answers<Answer> {
  readonly #known = new WeakMap<object, WeakMap<Connection, Map<string, Answer>>>();

  get(check: Check, version: object, key: string, ask: (connection: Connection) => Promise<Answer>): Answer {
    const { connection } = check.analyzer.session;
    const byConnection = this.#known.get(version) ?? new WeakMap<Connection, Map<string, Answer>>();
    const answers = byConnection.get(connection) ?? new Map<string, Answer>();
    this.#known.set(version, byConnection.set(connection, answers));
    if (!check.review.mayAsk) throw uncheckable('macros and past versions here');
    return answers.get(key) ?? check.analyzer.retryAfter(async () => void answers.set(key, await ask(connection)));
  }
}

const macros = new Answers<ReadonlyMap<string, readonly Macro[]>>();

/** Those of that name, in any schema. Only DuckDB's dialect changes macros, after which the whole schema is read anew. */
export function macrosNamed(check: Check, name: string): readonly Macro[] {
  const all = macros.get(check, check.authority.schema.namespaces, '', async (connection) => {
    const found = new Map<string, Macro[]>();
    for (const [called, catalog, schema, sql] of await connection.rows(MACROS_SQL)) {
      const key = folded(String(called));
      found.set(key, [
        ...(found.get(key) ?? []),
        { catalog: String(catalog), schema: String(schema), sql: String(sql) },
      ]);
    }
    return found;
  });
  return all.get(name) ?? [];
}

const namesakes = new Answers<number>();

/** The first snapshot from which the table's name has meant no other relation. */
export function ownsNameSince(check: Check, { namespace, name, sql }: Relation): number {
  return namesakes.get(check, check.authority.schema, sql, (connection) =>
    connection.lastNamesakeEnd({ schema: engineSchemaOf(namespace), name }),
  );
}

const parsed = new LRUCache<string, boolean>({ max: 50_000 });

/** Whether DuckDB's parser accepts the text. */
export function parses({ analyzer }: Check, sql: string): boolean {
  const key = createHash('sha256').update(sql).digest('base64');
  const ask = async (): Promise<void> => {
    parsed.set(key, (await analyzer.session.connection.syntaxError(sql))?.condition !== 'syntax_error');
  };
  return parsed.get(key) ?? analyzer.retryAfter(ask);
}
