/** Statements in DuckDB's own dialect, which run as they are written. */

import { LakeChanges } from '../ddl/lake-changes.js';
import { deleteNeedsToken, takeToken } from '../dml/lake-writes.js';
import { collect } from '../dml/stages.js';
import { needsVerifying, verifyTable } from '../dml/verify.js';
import type { Prepared } from '../engine/api.js';
import { EngineError } from '../engine/errors.js';
import { nextValueSql } from '../functions/sequences.js';
import { PgError, unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Relation, Sequence } from '../schema/model.js';
import { isInLake, namespaceSql } from '../schema/names.js';
import { SQL } from '../sql/fragment.js';
import { isUnknown } from '../translate/coercion/casts.js';
import { qualifiedName } from '../translate/parse/nodes.js';
import { nameIn, parseName, replaceTokens, type Token, tokensOf } from '../translate/parse/parser.js';
import type { ParsedStatement, Plan, SessionView } from '../translate/plan.js';
import { T } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';

const WRITES: Readonly<Record<string, string>> = {
  INSERT: 'INSERT',
  UPDATE: 'UPDATE',
  DELETE: 'DELETE',
  MERGE_INTO: 'MERGE',
};
const GIVE_ROWS = new Set(['SELECT', 'EXPLAIN', 'CALL', 'PRAGMA']);
const DEFINE = new Set(['CREATE', 'DROP', 'ALTER', 'CREATE_FUNC', 'COPY_DATABASE']);
const OBJECT_WORDS = /^(table|view|schema|index|sequence|type|macro|function)$/;
/** They bind to their transaction, so they cannot be prepared before it begins. */
const REWRITE_FILES = /^(ducklake_)?(flush_inlined_data|merge_adjacent_files|rewrite_data_files)$/;
const BEFORE_TABLES = /^(from|join|into|update|table|describe|summarize|pivot|unpivot|using|show|view|exists)$/;

/** Maps `public` to `main`, and gives tables the schema that the search path finds them in. */
function inDuckdbNames(text: string, { schema, searchPath }: SessionView): string {
  const [creationSchema] = searchPath.flatMap((name) => schema.findNamespace({ schema: name }) ?? []);
  return replaceTokens(text, (index, tokens) => {
    const name = nameIn(tokens[index]);
    const [before = '', after] = [tokens[index - 1]?.text.toLowerCase(), tokens[index + 1]?.text];
    if (name === undefined) return undefined;
    if (name === 'public' && after === '.') {
      if (before !== '.') return `${quoteName(schema.defaultCatalog)}.main`;
      return schema.findNamespace({ catalog: nameIn(tokens[index - 2]), schema: name })?.isNamedPublic
        ? undefined
        : 'main';
    }
    if (after === '.' || !BEFORE_TABLES.test(before)) return undefined;
    const isNew =
      nameIn(tokens[0]) === 'create' &&
      name !== 'if' &&
      /^(table|view|exists)$/.test(before) &&
      index < 8 &&
      !tokens.slice(1, index).some((token) => /^(temp|macro|function)/i.test(token.text));
    const namespace = isNew ? creationSchema : schema.findRelation({ name }, searchPath)?.namespace;
    const isDefault =
      !namespace ||
      namespace.name === 'pg_temp' ||
      (namespace.name === 'public' && namespace.catalog === schema.defaultCatalog);
    return isDefault ? undefined : `${namespaceSql(namespace)}.${tokens[index]?.text}`;
  });
}

/** DuckDB does not know the server's sequences, so their `nextval` is the server's own. A stored object cannot call that. */
function withOurSequences(text: string, { schema, searchPath }: SessionView): string {
  const sequenceAt = (tokens: readonly Token[], at: number): Sequence | undefined => {
    const [, name] = /^'([^']+)'$/.exec(tokens[at + 2]?.text ?? '') ?? [];
    const isCall = nameIn(tokens[at]) === 'nextval' && tokens[at + 1]?.text === '(' && tokens[at + 3]?.text === ')';
    return isCall && name ? schema.findSequence(parseName(name), searchPath) : undefined;
  };
  if (!/nextval/i.test(text)) return text;
  return replaceTokens(text, (index, tokens) => {
    const sequence = sequenceAt(tokens, index - 2);
    if (!sequence) return sequenceAt(tokens, index) && '';
    if (!/^(create|alter)$/.test(nameIn(tokens[0]) ?? '')) return nextValueSql(sequence.oid);
    throw unsupported(
      `the sequence "${sequence.name}" in a definition in DuckDB's dialect`,
      "Use PostgreSQL's syntax, or drop the sequence and make it DuckDB's own with CREATE OR REPLACE SEQUENCE.",
    );
  });
}

/** The relations that are named right after one of `words`. */
function namedAfter(words: RegExp, tokens: readonly Token[], { schema, searchPath }: SessionView): Relation[] {
  return tokens.flatMap((token, index) => {
    if (!words.test(token.text)) return [];
    const parts = [nameIn(tokens[index + 1]) ?? ''];
    for (let at = index + 2; tokens[at]?.text === '.'; at += 2) parts.push(nameIn(tokens[at + 1]) ?? '');
    return schema.findRelation(qualifiedName(parts), searchPath) ?? [];
  });
}

/** The target of a statement that may delete rows and insert none. */
function deletedFrom(kind: string, tokens: readonly Token[], session: SessionView): Relation[] {
  if (kind !== 'DELETE' && kind !== 'MERGE_INTO') return [];
  const start = tokens.findIndex(({ text }, index) =>
    /^(delete from|merge into)$/i.test(`${text} ${tokens[index + 1]?.text}`),
  );
  return start < 0 ? [] : namedAfter(/^(from|into)$/i, tokens.slice(start), session).slice(0, 1);
}

function commandOf(kind: string, words: readonly string[]): string {
  if (kind === 'EXPLAIN') return kind;
  if (GIVE_ROWS.has(kind)) return words[0] === 'checkpoint' || words[0] === 'force' ? 'CHECKPOINT' : 'SELECT';
  const object = DEFINE.has(kind) ? words.find((word) => OBJECT_WORDS.test(word)) : undefined;
  return WRITES[kind] ?? (words[0] === 'comment' || !object ? (words[0] ?? kind) : `${kind} ${object}`).toUpperCase();
}

function effectOf(kind: string, words: readonly string[]): Plan['effect'] {
  if (DEFINE.has(kind)) return 'schema';
  const writes =
    kind === 'EXPLAIN'
      ? words.some((word) => /^analy[sz]e$/.test(word)) &&
        words.some((word) => /^(insert|update|delete|merge|create|drop|alter|copy)$/.test(word))
      : kind !== 'SELECT' && kind !== 'SET' && kind !== 'PRAGMA';
  return writes ? 'write' : 'read';
}

/** DuckDB cannot type a result until every parameter has a type, so each is cast to its own. */
function withTypedParameters(sql: string, types: readonly SqlType[]): string {
  return replaceTokens(sql, (index, tokens) => {
    const token = tokens[index]?.text ?? '';
    const type = /^\$\d+$/.test(token) ? types[Number(token.slice(1)) - 1] : undefined;
    return type && `CAST($p${token.slice(1)} AS ${type.storage})`;
  });
}

async function described(
  session: SessionView,
  sql: string,
): Promise<Pick<Prepared, 'kind' | 'columns' | 'parameterTypes'>> {
  const prepared = await session.connection.prepare(sql);
  const { kind, columns, parameterTypes } = prepared;
  prepared.close();
  return { kind, columns, parameterTypes };
}

/** Where DuckDB cannot tell a parameter's type, it is text if that binds, and else a number. */
async function bound(
  session: SessionView,
  written: string,
  declared: readonly (SqlType | undefined)[],
): Promise<{ sql: string } & Awaited<ReturnType<typeof described>>> {
  const first = await described(session, written);
  const count = Math.max(declared.length, first.parameterTypes.length);
  if (count === 0) return { ...first, sql: written };
  const guess = async (fallback: SqlType): ReturnType<typeof bound> => {
    const parameterTypes = Array.from(
      { length: count },
      (_, index) => [declared[index], first.parameterTypes[index]].find((type) => type && !isUnknown(type)) ?? fallback,
    );
    const sql = withTypedParameters(written, parameterTypes);
    return { ...(await described(session, sql)), sql, parameterTypes };
  };
  return guess(T.text).catch(() => guess(T.int8));
}

export async function planNative(
  { text, source, offset }: ParsedStatement,
  session: SessionView,
  declared: readonly (SqlType | undefined)[],
): Promise<Plan> {
  const written = inDuckdbNames(withOurSequences(text, session), session);
  const { sql, kind, columns, parameterTypes } = await bound(session, written, declared).catch((error: unknown) => {
    if (!(error instanceof EngineError) || error.offset === undefined || written !== text) throw error;
    throw error.with({ position: [...Buffer.from(source).toString('utf8', 0, offset)].length + error.offset + 1 });
  });
  const tokens = tokensOf(text);
  const words = tokens.map((token) => token.text.toLowerCase());
  const command = commandOf(kind, words);
  const givesRows = command === 'SELECT' || command === 'EXPLAIN' || (kind in WRITES && words.includes('returning'));
  const callsWriter = words.some(
    (word, index) => word === 'nextval' || (REWRITE_FILES.test(word) && words[index + 1] === '('),
  );
  const effect = callsWriter && kind === 'SELECT' ? 'write' : effectOf(kind, words);
  if (kind === 'EXPLAIN' && effect !== 'read')
    throw new PgError('feature_not_supported', "EXPLAIN ANALYZE of a write in DuckDB's dialect is not supported");
  const base = {
    command,
    parameterTypes,
    effect,
    columns: givesRows ? columns : undefined,
    volatile: effect !== 'read',
    uncacheable: true,
  };

  const checked =
    kind in WRITES || kind === 'COPY'
      ? namedAfter(/^(into|update|from|copy|truncate)$/i, tokens, session).filter((table) =>
          needsVerifying(session.schema, table),
        )
      : [];
  const replaced =
    kind === 'CREATE' && words[2] === 'replace' ? namedAfter(/^(table|view)$/i, tokens.slice(0, 10), session) : [];
  const altered = kind === 'ALTER' ? namedAfter(/^(table|exists)$/i, tokens, session).filter(isInLake) : [];
  const thinned = deletedFrom(kind, tokens, session).filter((table) => deleteNeedsToken(session.connection, table));
  if ([checked, replaced, altered, thinned].flat().length === 0 && !callsWriter)
    return { ...base, kind: 'query', sql: SQL.opaque(sql) };
  if (replaced.some((table) => session.schema.referencesTo(table).length > 0)) {
    throw new PgError('dependent_objects_still_exist', 'cannot replace a table that a foreign key refers to');
  }
  return {
    ...base,
    kind: 'procedure',
    async run(execution) {
      const outcome = givesRows
        ? { rows: await collect(execution, SQL.opaque(sql)) }
        : { rowCount: await execution.session.connection.run(sql, execution.parameters) };
      await execution.session.schema.counters.saved();
      for (const { oid } of altered) LakeChanges.of(execution).altered.add(oid);
      if (outcome.rowCount !== 0) for (const table of thinned) await takeToken(execution.session.connection, table);
      for (const table of checked) await verifyTable(execution, table);
      await execution.schemas.apply(replaced.map((object) => ({ action: 'remove', object })));
      return outcome;
    },
  };
}
