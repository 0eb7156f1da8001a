/** The interpreter's values. Each is in the form of a parameter, and a row is the list of its fields' values. */

import { baseOf } from '../translate/coercion/coerce.js';
import { arrayOf, isObjectName, T } from '../types/builtin.js';
import { formatText } from '../types/codec.js';
import { isList } from '../types/codecs/contract.js';
import { parseParameter } from '../types/parameter.js';
import type { FormatSettings, SqlType, TypedValue, Value } from '../types/sql-type.js';
import { withFields, withoutDomain } from '../types/user-types.js';
import type { Outcome } from './sql-runner.js';

export type Row = readonly (TypedValue & { readonly name: string })[];

/** Settings under which a value's text loses nothing. */
export const losslessFormat = (format: FormatSettings): FormatSettings => ({
  ...format,
  dateStyle: 'ISO',
  intervalStyle: 'postgres',
  extraFloatDigits: 1,
  clientEncoding: 'UTF8',
});

export const isRow = (type: SqlType): boolean => type.fields !== undefined || type.oid === T.record.oid;
export const nullOf = (type: SqlType): TypedValue => ({ type: withoutDomain(baseOf(type)), value: null });
export const textValue = (value: string | null): TypedValue => ({ type: T.text, value });

export function fieldsOf({ type, value }: TypedValue): Row {
  return (type.fields ?? []).map((field, index) => ({
    ...field,
    value: (isList(value) ? value[index] : null) ?? null,
  }));
}

export function rowValue(row: Row, type: SqlType = T.record): TypedValue {
  const fields = row.map((field) => ({ name: field.name, type: field.type }));
  return { type: withFields(withoutDomain(type), fields), value: row.map(({ value }) => value) };
}

export function fromText(text: string, type: SqlType, format: FormatSettings): TypedValue {
  const read = isObjectName(type) ? { ...type, storage: T.text.storage } : withoutDomain(type);
  return parseParameter(read, Buffer.from(text), false, { ...format, clientEncoding: 'UTF8' }, true);
}

/** Goes by way of text, since a result's value may be in a form that is fit only for output. */
export function asParameter(given: TypedValue, format: FormatSettings, wanted = baseOf(given.type)): TypedValue {
  const { type, value } = given;
  if (value === null) return { type: withoutDomain(wanted), value };
  if (type.fields && wanted.fields) {
    const fields = fieldsOf(given).map((field) => ({ name: field.name, ...asParameter(field, format) }));
    return rowValue(fields, wanted);
  }
  const lossless = losslessFormat(format);
  return fromText(formatText(type, value, lossless), wanted, lossless);
}

/** The values as a list, and a type that holds each. Numerics may differ in how they are held. */
export function unified(values: readonly TypedValue[], fallback: SqlType, format: FormatSettings): TypedValue {
  const present = values.filter(({ value }) => value !== null);
  const type = present[0]?.type ?? fallback;
  const isAlike = present.every((other) => other.type.storage === type.storage && other.type.padded === type.padded);
  if (isAlike) return { type, value: values.map(({ value }) => value) };
  if (type.fields) {
    const rows = values.map(fieldsOf);
    const columns = type.fields.map(({ name, type: own }, index) => ({
      name,
      ...unified(
        rows.map((row) => row[index] ?? nullOf(own)),
        own,
        format,
      ),
    }));
    const row = (at: number): Value => columns.map(({ value }) => (isList(value) ? value[at] : null) ?? null);
    return {
      type: rowValue(columns, type).type,
      value: values.map(({ value }, at) => (value === null ? null : row(at))),
    };
  }
  const texts = values.map((one) => (one.value === null ? 'NULL' : formatText(one.type, one.value, format)));
  const array = fromText(`{${texts.join()}}`, arrayOf(baseOf(type.element ?? type)), format);
  const element = array.type.element ?? type;
  return { type: type.element ? arrayOf(element, type.dimensions) : element, value: array.value };
}

export async function* rowsOf({ columns = [], rows }: Outcome, format: FormatSettings): AsyncIterable<Row> {
  try {
    for await (const values of rows ?? [])
      yield columns.map(({ name, type }, index) => ({
        name,
        ...asParameter({ type, value: values[index] ?? null }, format),
      }));
  } finally {
    rows?.close();
  }
}

/** If there is no row, gives one of NULLs. */
export async function firstRow(outcome: Outcome, format: FormatSettings): Promise<Row> {
  for await (const row of rowsOf(outcome, format)) return row;
  return (outcome.columns ?? []).map(({ name, type }) => ({ name, ...nullOf(type) }));
}
