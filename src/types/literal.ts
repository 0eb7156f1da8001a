import { PgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { arrayOf, elementOf, T } from './builtin.js';
import { withDimensionsOf } from './codecs/array.js';
import { isList } from './codecs/contract.js';
import { KEY_STORAGE, keyOfNumber } from './numeric-key.js';
import type { SqlType, Value } from './sql-type.js';
import { memberNames } from './storage.js';
import { bufferOf } from './vector/vector.js';

/** A value other than a list, as the text that DuckDB casts to it. */
export function storageText(value: Value): string {
  if (value instanceof Uint8Array) return bufferOf(value).toString('hex').replace(/../g, '\\x$&');
  return Object.is(value, -0) ? '-0' : String(value);
}

export function otherDimensions(actual: number, declared: number): PgError {
  const message = `an array of ${actual} dimensions cannot be held where ${declared} are declared`;
  return new PgError('feature_not_supported', message, {
    hint: 'Declare a pair of brackets for each dimension, as in integer[][].',
  });
}

export function checkDimensions(type: SqlType, value: Value): void {
  const { dimensions = 1 } = type;
  const actual = withDimensionsOf(type, value).dimensions ?? 1;
  if (actual !== dimensions) throw otherDimensions(actual, dimensions);
}

export function memberType(type: SqlType): SqlType {
  const [element, dimensions] = [elementOf(type) ?? T.text, type.dimensions ?? 1];
  return dimensions > 1 ? arrayOf(element, dimensions - 1) : element;
}

function uncastSql(type: SqlType, value: Value): string {
  if (value === null) return 'NULL';
  if (!isList(value)) {
    const text = quoteText(type.storage === KEY_STORAGE ? keyOfNumber(String(value)) : storageText(value));
    // DuckDB reads JSON into a STRUCT or MAP only from a value that is typed as JSON.
    return type.oid === T.json.oid && type.storage !== T.json.storage ? `CAST(${text} AS JSON)` : text;
  }
  if (!type.fields) return `[${value.map((item) => uncastSql(memberType(type), item)).join(', ')}]`;
  const names = memberNames(type.fields).map(quoteName);
  return `{${type.fields.map((field, index) => `${names[index]}: ${literalSql(field.type, value[index] ?? null)}`).join(', ')}}`;
}

/** A DuckDB constant of exactly the type's storage. */
export function literalSql(type: SqlType, value: Value): string {
  if (type.storage === 'BOOLEAN' && typeof value === 'boolean') return String(value);
  if (type.storage === 'INTEGER' && typeof value === 'number' && value >= 0) return String(value);
  checkDimensions(type, value);
  const sql = uncastSql(type, value);
  return type.storage === '' ? sql : `CAST(${sql} AS ${type.storage})`;
}
