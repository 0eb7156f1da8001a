/** The collations that can be named. All are deterministic, so they decide the order of text and never its equality. */

import { PgError } from '../pg/error.js';
import type { SqlType } from './sql-type.js';

type Collation = SqlType['collation'];

const BYTE_ORDER = ['default', 'C', 'POSIX', 'ucs_basic', 'C.utf8', 'C.UTF-8'];
const ICU = /^([a-z]{2,3})(-[A-Z][a-z]{3})?(?:-([A-Z]{2}|\d{3}))?-x-icu$/;
const OF_SYSTEM = /^([a-z]{2,3})_[A-Z]{2}(\.utf8)?$/;

export function isCollation(name: string): boolean {
  const [, language] = ICU.exec(name) ?? OF_SYSTEM.exec(name) ?? [];
  if (!language) return BYTE_ORDER.includes(name);
  return language === 'und' || Intl.DateTimeFormat.supportedLocalesOf(language).length > 0;
}

/** In these, only the letters of ASCII are letters. */
export const knowsOnlyAscii = (name: string | undefined): boolean => ['C', 'POSIX', 'ucs_basic'].includes(name ?? '');

export const isIcu = (name: string): boolean => ICU.test(name);

/** DuckDB's name for the collation. It has none for the operating system's, nor for a language in a named script. */
export function icuLocale(name: string): string | undefined {
  const [, language, script, region] = ICU.exec(name) ?? [];
  return language && !script ? [language, region].filter(Boolean).join('_') : undefined;
}

export const collationOf = (type: SqlType): Collation => (type.element ?? type).collation;

/** Whether its text sorts otherwise than by its bytes. */
export const isCollated = ({ collation }: SqlType): boolean =>
  collation !== undefined && !BYTE_ORDER.includes(collation.name);

/** A type that is not text is left as it is. */
export function withCollation(type: SqlType, collation: Collation): SqlType {
  if (!collation || !['S', 'X'].includes((type.element ?? type).category)) return type;
  return type.element ? { ...type, element: { ...type.element, collation } } : { ...type, collation };
}

/** That of a result computed from values of these types. One that was written out wins over those of columns. */
export function commonCollation(types: readonly SqlType[]): Collation {
  const all = types.flatMap((type) => collationOf(type) ?? []);
  const explicit = all.filter(({ isExplicit }) => isExplicit);
  const [first, ...others] = explicit.length > 0 ? explicit : all.filter(({ name }) => name !== 'default');
  const rival = others.find(({ name }) => name !== first?.name);
  if (rival?.isExplicit)
    throw new PgError(
      'collation_mismatch',
      `collation mismatch between explicit collations "${first?.name}" and "${rival.name}"`,
    );
  return rival ? { name: '' } : first;
}

/** The type of a subquery's or a table's column, whose collation no longer counts as written out. */
export function withImplicitCollation(type: SqlType): SqlType {
  const collation = collationOf(type);
  return collation?.isExplicit ? withCollation(type, { name: collation.name }) : type;
}
