/** Which types PostgreSQL's indexes can hold and compare. */

import { PgError } from '../pg/error.js';
import { canCoerce } from '../translate/coercion/casts.js';
import { typeName } from '../translate/coercion/coerce.js';
import { commonType } from '../translate/coercion/common-type.js';
import { isFloat, isInteger } from '../translate/coercion/numeric.js';
import { T } from '../types/builtin.js';
import type { SqlType } from '../types/sql-type.js';

/** A foreign key's values must be comparable by the referenced key's index: a numeric is not, with an integer's. */
export function canReference(own: SqlType, key: SqlType): boolean {
  const areKin = [isInteger, isFloat].some((test) => test(own) && test(key));
  return commonType([own, key]) !== undefined && (key.category !== 'N' || areKin || canCoerce(own, key));
}

/** These methods take numbers, dates and the like only through an extension. */
const SCALAR_EXTENSIONS: Readonly<Record<string, string>> = { gin: 'btree_gin', gist: 'btree_gist' };

/** For a key with no operator class. */
export function checkDefaultClass(type: SqlType, method: string, isInstalled: (extension: string) => boolean): void {
  const extension = SCALAR_EXTENSIONS[method];
  const isScalar = 'BDENST'.includes(type.category) || type.oid === T.uuid.oid || type.oid === T.bytea.oid;
  if (type.oid === T.json.oid || (extension && isScalar && !isInstalled(extension))) {
    const message = `data type ${typeName(type)} has no default operator class for access method "${method}"`;
    throw new PgError('undefined_object', message);
  }
}
