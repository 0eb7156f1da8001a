import { normalizeSync } from 'libpg-query';
import type { ParsedStatement } from '../plan.js';
import { tokensOf } from './parser.js';

const CONSTANTS = new Set(['ICONST', 'FCONST', 'SCONST', 'USCONST', 'BCONST', 'XCONST']);

/** A statement's text with `$1`, `$2`… for its constants, passwords among them. */
export function withoutConstants({ text, node }: ParsedStatement): string {
  try {
    if (node) return normalizeSync(text);
    const bytes = Buffer.from(text);
    const constants = tokensOf(text).filter(({ tokenName }) => CONSTANTS.has(tokenName));
    const parts = constants.map(
      ({ start }, index) => `${bytes.toString('utf8', constants[index - 1]?.end ?? 0, start)}$${index + 1}`,
    );
    return parts.join('') + bytes.toString('utf8', constants.at(-1)?.end ?? 0);
  } catch {
    return "/* a statement that only DuckDB's scanner reads */";
  }
}
