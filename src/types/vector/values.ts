import { isObjectName, T } from '../builtin.js';
import { formatText, parseText } from '../codec.js';
import { DEFAULT_FORMAT } from '../default-format.js';
import { quoteJson } from '../json/print.js';
import { KEY_STORAGE, numberOfKey } from '../numeric-key.js';
import type { FormatSettings, SqlType, Value } from '../sql-type.js';
import { bytesReader, fixedReader } from './scalars.js';
import { isValid, type ListVector, type StructVector, type Vector } from './vector.js';

type Reader<Result = Value> = (row: number) => Result;

function listReader<Item>({ spans }: ListVector, item: Reader<Item>): Reader<Item[]> {
  return (row) => {
    const start = spans[2 * row] ?? 0;
    const items: Item[] = [];
    for (let index = 0; index < (spans[2 * row + 1] ?? 0); index++) items.push(item(start + index));
    return items;
  };
}

function mapJson(vector: ListVector, format: FormatSettings): Reader<string> {
  const members = vector.child.kind === 'struct' ? vector.child.members : [];
  const [key, value] = members.map((member) => jsonReader(member.vector, format));
  const entries = listReader(vector, (row) => {
    const name = key?.(row) ?? '';
    return `${name.startsWith('"') ? name : quoteJson(name)}:${value?.(row)}`;
  });
  return (row) => `{${entries(row).join(',')}}`;
}

function structJson({ kind, members }: StructVector, format: FormatSettings): Reader<string> {
  const entries = members.map(({ name, vector }) => {
    const value = jsonReader(vector, format);
    return (row: number) => `${quoteJson(name)}:${value(row)}`;
  });
  const [tags] = members;
  if (kind === 'struct' || !tags) return (row) => `{${entries.map((entry) => entry(row)).join(',')}}`;
  const tag = valueReader(tags.vector);
  return (row) => `{${entries[Number(tag(row)) + 1]?.(row)}}`;
}

function scalarJson(vector: Vector, format: FormatSettings): Reader<string> {
  const { type } = vector;
  const read = valueReader(vector);
  return (row) => {
    const value = read(row);
    if (value === null || typeof value === 'boolean' || type.oid === T.json.oid) return String(value);
    const text = formatText(type, value, format);
    return type.category === 'N' && /\d$/.test(text) ? text : quoteJson(text);
  };
}

function jsonReader(vector: Vector, format: FormatSettings): Reader<string> {
  const read = presentJson(vector, format);
  return (row) => (isValid(vector.validity, row) ? read(row) : 'null');
}

function presentJson(vector: Vector, format: FormatSettings): Reader<string> {
  if (vector.kind === 'struct' || vector.kind === 'union') return structJson(vector, format);
  if (vector.kind === 'map') return mapJson(vector, format);
  if (vector.kind !== 'list') return scalarJson(vector, format);
  const items = listReader(vector, jsonReader(vector.child, format));
  return (row) => `[${items(row).join(',')}]`;
}

/** Whether the codec of `declared` understands a Value of type `actual` as it is. */
function readsAs(actual: SqlType, declared: SqlType): boolean {
  if (actual.oid === declared.oid) return true;
  if (actual.category === 'N' && declared.category === 'N') {
    return /^(numeric|float8)$/.test(declared.name) ? actual.name !== 'float4' : actual.name.startsWith('int');
  }
  const heldAsText = declared.labels !== undefined || /^(VARCHAR|JSON)$/.test(declared.storage);
  if (actual.category === 'S') return heldAsText || isObjectName(declared);
  return actual.storage === declared.storage;
}

function scalarReader(vector: Vector, read: Reader, declared: SqlType, format: FormatSettings): Reader {
  if (declared.storage === KEY_STORAGE) return (row) => numberOfKey(String(read(row)));
  if (readsAs(vector.type, declared)) return read;
  const target = declared.oid === T.numeric.oid ? { ...declared, storage: 'DOUBLE' } : declared;
  return (row) => {
    const value = read(row);
    return value === null ? null : parseText(target, formatText(vector.type, value, format), format);
  };
}

/** The type of the members of a list that is shown as `declared`. */
function memberType(child: Vector, declared: SqlType): SqlType {
  if (child.kind === 'list') return declared;
  return declared.element ?? child.type;
}

function presentReader(vector: Vector, declared: SqlType, format: FormatSettings): Reader {
  switch (vector.kind) {
    case 'values':
      return (row) => vector.values[row] ?? null;
    case 'fixed':
      return scalarReader(vector, fixedReader(vector), declared, format);
    case 'bytes':
      return scalarReader(vector, bytesReader(vector), declared, format);
    case 'list':
      if (declared.category !== 'A') break;
      return listReader(vector, valueReader(vector.child, memberType(vector.child, declared), format));
    case 'struct': {
      if (!declared.fields && declared.oid !== T.record.oid) break;
      const fields = vector.members.map((member, index) =>
        valueReader(member.vector, declared.fields?.[index]?.type, format),
      );
      return (row) => fields.map((field) => field(row));
    }
  }
  return presentJson(vector, format);
}

/** Reads a vector's rows as Values of the type `declared`. Structs that are not records, maps and unions give JSON. */
export function valueReader(vector: Vector, declared = vector.type, format = DEFAULT_FORMAT): Reader {
  const read = presentReader(vector, declared, format);
  const { validity } = vector;
  return validity ? (row) => (isValid(validity, row) ? read(row) : null) : read;
}

/** Gives a bare `record` the fields that its vector has. */
export function completeType(declared: SqlType, vector: Vector): SqlType {
  if (vector.kind === 'list' && declared.element) {
    const member = completeType(memberType(vector.child, declared), vector.child);
    return vector.child.kind === 'list' ? member : { ...declared, element: member };
  }
  if (vector.kind !== 'struct' || declared.oid !== T.record.oid) return declared;
  const fields = vector.members.map(({ name, vector: member }, index) => {
    const known = declared.fields?.[index]?.type;
    return { name, type: completeType(known && known.oid !== T.opaque.oid ? known : member.type, member) };
  });
  return { ...declared, fields };
}
