/** The order of values that DuckDB would sort otherwise: collated text, and what holds such text or ranges. */

import type { CollateClause } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { commonCollation, icuLocale, isCollated, isCollation, withCollation } from '../../types/collations.js';
import { memberType } from '../../types/literal.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Analyzer } from '../analyzer.js';
import { rowOf, typeName } from '../coercion/coerce.js';
import { fieldOf } from '../coercion/text-io.js';
import { derived, type Expr, mapList, sharing } from '../expr.js';
import { namesOf } from '../parse/nodes.js';
import { equalityKey } from './equality.js';

export function collatedAs(
  analyzer: Analyzer,
  type: SqlType,
  { collname, location }: CollateClause,
  isExplicit?: boolean,
): SqlType {
  const name = namesOf(collname).at(-1) ?? '';
  if (!isCollation(name))
    throw analyzer.error('undefined_object', `collation "${name}" for encoding "UTF8" does not exist`, location);
  const collated = withCollation(type, { name, isExplicit });
  if (collated !== type) return collated;
  throw analyzer.error('datatype_mismatch', `collations are not supported by type ${typeName(type)}`, location);
}

/** Two texts that are to be compared, in one collation. A `citext` beside other text is compared as that is. */
export function alikeTexts(a: Expr, b: Expr): [Expr, Expr] {
  const collation = commonCollation([a.type, b.type]);
  const alike = ({ type }: Expr): SqlType =>
    withCollation(type.oid === T.citext.oid && a.type.oid !== b.type.oid ? T.text : type, collation);
  return [a.as(alike(a)), b.as(alike(b))];
}

const partsOf = ({ element, fields = [] }: SqlType): SqlType[] =>
  element ? [element] : fields.map(({ type }) => type);

export const hasOwnOrder = (type: SqlType): boolean =>
  isCollated(type) || partsOf(type).some((part) => part.category === 'R' || hasOwnOrder(part));

/** For a type that `hasOwnOrder`. `keyOf` gives the sort key of any value. */
export function ownOrderKey(value: Expr, keyOf: (value: Expr) => Expr): Expr {
  const { type } = value;
  if (type.element) return derived(mapList(value, memberType(type), keyOf), T.opaque, [value]);
  if (type.fields) {
    const keys = (row: Expr): Expr => rowOf(partsOf(type).map((_, index) => keyOf(fieldOf(row, index))));
    return derived(
      sharing([value], (row) => SQL`CASE WHEN ${row} IS NOT NULL THEN ${keys(row)} END`),
      T.opaque,
      [value],
    );
  }
  const { name = '' } = type.collation ?? {};
  if (name === '')
    throw new PgError('indeterminate_collation', 'could not determine which collation to use for string comparison');
  const locale = icuLocale(name);
  if (!locale)
    throw unsupported(`sorting in the collation "${name}"`, 'Use COLLATE "C", or one such as "en-US-x-icu".');
  // Texts that ICU finds equal sort by their bytes.
  return derived(
    sharing([equalityKey(value)], (text) => SQL`(icu_sort_key(${text}, '${locale}') || ' ' || ${text})`),
    T.opaque,
    [value],
  );
}
