/** Rewrites the names that mean something else to DuckDB than to the session. */

import { nextValueSql } from '../../functions/sequences.js';
import { unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Sequence } from '../../schema/model.js';
import { namespaceSql } from '../../schema/names.js';
import { nameIn, parseName, replaceTokens, type Token } from '../../translate/parse/parser.js';
import type { SessionView } from '../../translate/plan.js';

const BEFORE_TABLES = /^(from|join|into|update|table|describe|summarize|pivot|unpivot|using|show|view|exists)$/;

/** Maps `public` to `main`, and gives tables the schema that the search path finds them in. */
export function inDuckdbNames(text: string, { schema, searchPath }: SessionView): string {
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
export function withOurSequences(text: string, { schema, searchPath }: SessionView): string {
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
