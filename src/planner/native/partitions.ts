import { syntaxOf, type Token, tokensOf } from '../../engine/syntax/tokens.js';
import { PartitionPadding } from '../../translate/expressions/partition-padding.js';

const FRAME_UNIT = /^(?:rows|range|groups)$/;
const FRAME_START = /^(?:between|unbounded|current|interval|\d.*|\$)$/;

/** The words that open a frame are not reserved, so a column may have such a name. */
function endsKeys(tokens: readonly Token[], at: number): boolean {
  const [before, word, next] = [syntaxOf(tokens[at - 1]), syntaxOf(tokens[at]), syntaxOf(tokens[at + 1])];
  if (word === ')' || word === 'order') return true;
  const followsOperand = !/^(?:by|[^\w)\]}])$/.test(before);
  return FRAME_UNIT.test(word) && followsOperand && (FRAME_START.test(next) || !/^(?:[^\w(]|order)$/.test(next));
}

/** The keys of the list that starts at the token `first`, and where in the text it ends. */
function keysFrom(tokens: readonly Token[], first: number): { keys: string[]; end: number } {
  const keys: string[][] = [[]];
  let [depth, end] = [0, 0];
  for (const [offset, token] of tokens.slice(first).entries()) {
    const syntax = syntaxOf(token);
    if (depth === 0 && endsKeys(tokens, first + offset)) break;
    if (/^[([{]$/.test(syntax)) depth++;
    if (/^[)\]}]$/.test(syntax)) depth--;
    if (depth === 0 && syntax === ',') keys.push([]);
    else {
      keys.at(-1)?.push(syntax || `${token.kind} ${token.value}`);
      end = token.end;
    }
  }
  return { keys: keys.filter((key) => key.length > 0).map((key) => JSON.stringify(key)), end };
}

/** Applies `PartitionPadding` to the windows of a statement in DuckDB's dialect. */
export function withPaddedPartitions(sql: string): string {
  if (!/partition/i.test(sql)) return sql;
  const tokens = tokensOf(sql);
  const padding = new PartitionPadding();
  const insertions = tokens.flatMap((token, index) => {
    if (syntaxOf(token) !== 'partition' || syntaxOf(tokens[index + 1]) !== 'by') return [];
    const { keys, end } = keysFrom(tokens, index + 2);
    return { end, text: padding.after(keys) };
  });
  return insertions
    .sort((a, b) => b.end - a.end)
    .reduce((padded, { end, text }) => padded.slice(0, end) + text + padded.slice(end), sql);
}
