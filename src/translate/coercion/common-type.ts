import { arrayOf, elementOf, T } from '../../types/builtin.js';
import { commonCollation, withCollation } from '../../types/collations.js';
import type { SqlType } from '../../types/sql-type.js';
import { recordOf } from '../../types/storage.js';
import { declaredOid, withoutDomain } from '../../types/user-types.js';
import type { Expr } from '../expr.js';
import type { Scope } from '../scope.js';
import { canCoerce, isPreferred, isUnknown } from './casts.js';
import { baseOf, coerce, fit, typeName } from './coerce.js';
import { isNumeric, numericHolding } from './numeric.js';

/** The type that values of all `types` take when they stand together, as in CASE or UNION. */
export function commonType(types: readonly SqlType[]): SqlType | undefined {
  const type = chosenAmong(types);
  return type && withCollation(type, commonCollation(types));
}

function chosenAmong(declared: readonly SqlType[]): SqlType | undefined {
  const types = new Set(declared.map(declaredOid)).size === 1 ? declared : declared.map(withoutDomain);
  const known = types.filter((type) => !isUnknown(type));
  const [first = T.text] = known;
  if (
    known.every(
      ({ oid, storage, typmod, padded, leastScale }) =>
        oid === first.oid &&
        storage === first.storage &&
        typmod === first.typmod &&
        padded === first.padded &&
        leastScale === first.leastScale,
    )
  ) {
    return known.length === types.length || isNumeric(first) || first.element ? first : baseOf(first);
  }
  const composite = known.find(({ category }) => category === 'C');
  if (composite) return known.every((type) => canCoerce(type, composite)) ? baseOf(composite) : undefined;
  if (known.some(({ category }) => category !== first.category)) return undefined;
  if (elementOf(first)) {
    const element = commonType(known.map((type) => elementOf(type) ?? type));
    return element && arrayOf(element, Math.max(...known.map(({ dimensions = 1 }) => dimensions)));
  }
  if (first.fields) {
    const fields = first.fields.flatMap(({ name }, index) => {
      const type = commonType(known.map((record) => record.fields?.[index]?.type ?? T.void));
      return type ? [{ name, type }] : [];
    });
    return fields.length === first.fields.length ? recordOf(fields) : undefined;
  }
  const chosen = known.reduce((best, type) =>
    !isPreferred(best) && canCoerce(best, type) && !canCoerce(type, best) ? type : best,
  );
  if (!known.every((type) => canCoerce(type, chosen))) return undefined;
  return isNumeric(chosen) ? numericHolding(known) : baseOf(chosen);
}

export interface Unified {
  readonly type: SqlType;
  readonly values: readonly Expr[];
}

/** Brings values to their common type. `construct` names where they stand, for the error. */
export function unify(scope: Scope, values: readonly Expr[], construct: string, location?: number): Unified {
  const rough = commonType(values.map(({ type }) => type));
  if (!rough) {
    const names = [...new Set(values.filter(({ type }) => !isUnknown(type)).map(({ type }) => typeName(type)))];
    throw scope.analyzer.error(
      'datatype_mismatch',
      `${construct} types ${names.slice(0, 2).join(' and ')} cannot be matched`,
      location,
    );
  }
  if (values.every(({ type }) => !isUnknown(type)))
    return { type: rough, values: values.map((value) => fit(scope, value, rough)) };
  // A literal may need more digits or dimensions than the others have.
  const typed = values.map((value) =>
    isUnknown(value.type) && value.facts.constant !== null ? coerce(scope, value, baseOf(rough)) : value,
  );
  const type = commonType(typed.map((value) => value.type)) ?? rough;
  return { type, values: typed.map((value) => fit(scope, value, type)) };
}
