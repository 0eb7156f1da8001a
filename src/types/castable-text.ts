/** Values of any type travel into DuckDB as text, which SQL then casts to their storage. */

import { ByteWriter } from '../pg/byte-writer.js';
import { quoteName } from '../pg/quote.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { T } from './builtin.js';
import { isList } from './codecs/contract.js';
import { quoteJson } from './json/print.js';
import { memberType, storageText } from './literal.js';
import type { SqlType, Value } from './sql-type.js';
import { memberNames } from './storage.js';
import { type BytesVector, markValid, type ValuesVector } from './vector/vector.js';

function nestedText(type: SqlType, value: Value): string {
  if (value === null) return 'null';
  if (!isList(value)) return quoteJson(storageText(value));
  if (!type.fields) return `[${value.map((item) => nestedText(memberType(type), item))}]`;
  const names = memberNames(type.fields).map((name) => quoteJson(name));
  return `{${type.fields.map((field, index) => `${names[index]}:${nestedText(field.type, value[index] ?? null)}`)}}`;
}

/** Arrays and records become JSON whose leaves are all strings. */
export function castableText(type: SqlType, value: Value): string {
  return isList(value) ? nestedText(type, value) : storageText(value);
}

/** The type's storage, with each leaf replaced. */
function shapeOf(type: SqlType, leaf: (type: SqlType) => string): string {
  if (type.category === 'A') return `${shapeOf(memberType(type), leaf)}[]`;
  if (!type.fields) return leaf(type);
  const names = memberNames(type.fields).map(quoteName);
  return `STRUCT(${type.fields.map((field, index) => `${names[index]} ${shapeOf(field.type, leaf)}`).join(', ')})`;
}

/** Casts a column of `castableText`, or of values that DuckDB reads directly, to the type's storage. */
export function castFromText(type: SqlType, sql: Sql): Sql {
  const nested = type.category === 'A' || type.fields !== undefined;
  const steps = [
    ...(nested ? ['JSON', shapeOf(type, () => 'VARCHAR')] : []),
    // DuckDB reads JSON into a STRUCT or MAP only from a value that is typed as JSON.
    shapeOf(type, (leaf) => (leaf.oid === T.json.oid ? 'JSON' : leaf.storage)),
    type.storage,
  ];
  return [...new Set(steps)].reduce((inner, storage) => SQL`CAST(${inner} AS ${storage})`, sql);
}

export function castableTextVector({ type, values }: ValuesVector): BytesVector {
  const out = new ByteWriter();
  const spans = new Uint32Array(2 * values.length);
  const validity = new Uint8Array(Math.ceil(values.length / 8));
  for (const [row, value] of values.entries()) {
    if (value === null) continue;
    const start = out.length;
    spans[2 * row] = start;
    spans[2 * row + 1] = out.utf8(castableText(type, value)).length - start;
    markValid(validity, row);
  }
  return { kind: 'bytes', content: 'text', type, validity, spans, data: out.take() };
}
