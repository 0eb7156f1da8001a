/** The command tag of a statement in DuckDB's dialect. */

import { syntaxOf, tokensOf } from '../../engine/syntax/tokens.js';

const TAGS: Readonly<Record<string, string>> = {
  SELECT: 'SELECT',
  PRAGMA: 'SELECT',
  EXPLAIN: 'EXPLAIN',
  INSERT: 'INSERT',
  UPDATE: 'UPDATE',
  DELETE: 'DELETE',
  MERGE_INTO: 'MERGE',
};
export const DEFINITIONS: ReadonlySet<string> = new Set(['CREATE', 'DROP', 'ALTER', 'CREATE_FUNC', 'COPY_DATABASE']);
const OBJECT_WORDS = /^(?:table|view|schema|index|sequence|type|macro|function)$/;

/** DuckDB's kind decides. Where a kind covers several statements, the opening keywords tell them apart. */
export function commandOf(kind: string, sql: string): string {
  const tag = TAGS[kind];
  if (tag) return tag;
  const words = tokensOf(sql).slice(0, 6).map(syntaxOf);
  const [verb = kind] = words;
  if (kind === 'CALL') return verb === 'call' ? 'SELECT' : 'CHECKPOINT';
  const object =
    DEFINITIONS.has(kind) && verb !== 'comment' ? words.find((word) => OBJECT_WORDS.test(word)) : undefined;
  return (object ? `${kind} ${object}` : verb).toUpperCase();
}
