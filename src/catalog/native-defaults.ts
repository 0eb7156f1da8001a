/** A default in DuckDB's dialect names its sequence by text. A dump needs that sequence's schema, and must make it first. */

import { quoteText } from '../pg/quote.js';
import type { Namespace, Schema, Sequence, StoredExpression } from '../schema/model.js';
import { type Token, tokenize } from '../sql/tokens.js';
import { parseName } from '../translate/parse/parser.js';

/** The sequence that the token at `index` names, if it is the argument of a `nextval`. DuckDB ignores the case of names. */
function sequenceAt(schema: Schema, home: Namespace, tokens: readonly Token[], index: number): Sequence | undefined {
  const [call, argument] = [tokens[index - 1], tokens[index]];
  if (call?.kind !== 'call' || call.name !== 'nextval' || argument?.kind !== 'constant') return undefined;
  const { schema: qualifier, name } = parseName(argument.text.slice(1, -1).replaceAll("''", "'"));
  const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  const namesakes = schema.nativeSequences.filter(
    (one) => one.namespace.catalog === home.catalog && same(one.name, name),
  );
  const within = (wanted: string): Sequence | undefined =>
    namesakes.find(({ namespace }) => same(namespace.name, wanted));
  return within(qualifier ?? home.name) ?? within('public');
}

export function nativeSequencesIn(schema: Schema, home: Namespace, stored: StoredExpression | undefined): Sequence[] {
  const tokens = stored && schema.nativeSequences.length > 0 ? tokenize(stored.sql) : [];
  return tokens.flatMap((_, index) => sequenceAt(schema, home, tokens, index) ?? []);
}

/** `text` with each such sequence as PostgreSQL prints it. */
export function withSequenceNames(
  schema: Schema,
  home: Namespace,
  text: string,
  nameOf: (sequence: Sequence) => string,
): string {
  if (schema.nativeSequences.length === 0) return text;
  const tokens = tokenize(text);
  const shown = tokens.map((token, index) => {
    const sequence = tokens[index + 1]?.text.startsWith(')') && sequenceAt(schema, home, tokens, index);
    return sequence ? `${quoteText(nameOf(sequence))}::regclass` : token.text;
  });
  return shown.join('');
}
