import { ByteWriter } from '../../pg/byte-writer.js';
import { codecOf } from '../codec.js';
import { encodingNamed } from '../encoding.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { completeType, valueReader } from '../vector/values.js';
import type { Vector } from '../vector/vector.js';
import { type Cells, spanCells } from './span-cells.js';

/** Any column: its values go through their codec into a buffer, from which they are then copied. */
function codecCells(
  vector: Vector,
  declared: SqlType,
  binary: boolean,
  format: FormatSettings,
  from: number,
  to: number,
): Cells {
  const type = completeType(declared, vector);
  const codec = codecOf(type);
  const read = valueReader(vector, type, format);
  const encoding = encodingNamed(format.clientEncoding);
  const out = new ByteWriter();
  const spans = new Uint32Array(2 * to);
  const validity = new Uint8Array((to + 7) >> 3);
  for (let row = from; row < to; row++) {
    const value = read(row);
    if (value === null) continue;
    const start = out.length;
    if (binary) codec.send(value, out, type, format);
    else if (encoding.isUtf8) out.utf8(codec.print(value, type, format));
    else out.raw(encoding.encode(codec.print(value, type, format)));
    spans[2 * row] = start;
    spans[2 * row + 1] = out.length - start;
    validity[row >> 3] = (validity[row >> 3] ?? 0) | (1 << (row & 7));
  }
  return spanCells({ data: out.bytes, spans, validity }, from, to);
}

/** Chooses how rows `from` up to `to` of a vector are written as values of the type `declared`. */
export function cellsOf(
  vector: Vector,
  declared: SqlType,
  binary: boolean,
  format: FormatSettings,
  from: number,
  to: number,
): Cells {
  return codecCells(vector, declared, binary, format, from, to);
}
