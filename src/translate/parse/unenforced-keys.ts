/** PostgreSQL's grammar takes NOT ENFORCED after a table's check or foreign key, but not after its primary or unique key. */

import type { RawStmt } from '@pgsql/types';
import type { ScanToken } from 'libpg-query';
import { PgError } from '../../pg/error.js';
import { findAll } from './nodes.js';

const REFUSAL = /^(?:PRIMARY KEY|UNIQUE) constraints cannot be marked NOT ENFORCED$/;

export const refusesUnenforcedKey = (error: PgError): boolean => REFUSAL.test(error.message);

/** Parses the text without the words that `refusal` points at, and marks their key as the parser marks a check. */
export function withUnenforcedKeys(
  sql: string,
  tokens: readonly ScanToken[],
  refusal: PgError,
  parse: (sql: string) => RawStmt[] | PgError,
): RawStmt[] | PgError {
  const bytes = Buffer.from(sql);
  const places: number[] = [];
  let parsed: RawStmt[] | PgError = refusal;
  while (parsed instanceof PgError && refusesUnenforcedKey(parsed)) {
    const from: number = Buffer.byteLength([...sql].slice(0, (parsed.fields.position ?? 1) - 1).join(''));
    const at = tokens.findIndex(({ start, text }) => start > from && text.toLowerCase() === 'enforced');
    const words = tokens.slice(at - 1, at + 1);
    if (at < 1 || places.includes(from)) return parsed;
    for (const { start, end } of words) bytes.fill(' ', start, end);
    places.push(from);
    parsed = parse(bytes.toString());
  }
  if (parsed instanceof PgError) return parsed;
  const constraints = findAll(parsed, 'Constraint').toSorted((a, b) => (a.location ?? 0) - (b.location ?? 0));
  for (const place of places) {
    const key = constraints.findLast(({ location = 0 }) => location < place);
    if (key) key.skip_validation = true;
  }
  return parsed;
}
