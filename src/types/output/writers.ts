/** Which of the kernels' writers can send a vector straight from its memory. */

import { Writer } from '../../kernels/contract.js';
import { declaredShape } from '../numeric-type.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { type FixedVector, type Layout, SIGNED_LAYOUTS } from '../vector/vector.js';

/** How one column of a result is to be sent. */
export interface ColumnFormat {
  readonly type: SqlType;
  readonly binary: boolean;
  readonly format: FormatSettings;
}

/** The layout in which DuckDB usually holds a type, and the writers of its text and of its binary form. */
type Row = readonly [layout: Layout, text: Writer | undefined, binary: Writer];

const WRITERS: ReadonlyMap<string, Row> = new Map<string, Row>([
  ['bool', ['bool', Writer.Bool, Writer.Reversed]],
  ['int2', ['int16', Writer.Number, Writer.Reversed]],
  ['int4', ['int32', Writer.Number, Writer.Reversed]],
  ['int8', ['int64', Writer.Number, Writer.Reversed]],
  ['oid', ['uint32', Writer.Oid, Writer.Reversed]],
  ['float4', ['float32', undefined, Writer.Reversed]],
  ['float8', ['float64', Writer.Float, Writer.Reversed]],
  ['date', ['date', Writer.Date, Writer.BinaryDate]],
  ['time', ['time', Writer.Time, Writer.Reversed]],
  ['timestamp', ['timestamp', Writer.Timestamp, Writer.BinaryTimestamp]],
  ['timestamptz', ['timestamptz', Writer.Timestamptz, Writer.BinaryTimestamp]],
  ['uuid', ['uuid', Writer.Uuid, Writer.BinaryUuid]],
]);

const WHOLE_TYPES: ReadonlySet<string> = new Set(['int2', 'int4', 'int8', 'oid']);

/** The decimals that a number shows even when they are zeros. */
export function keptDecimals({ scale = 0 }: FixedVector, type: SqlType): number {
  return type.padded && type.typmod < 0 ? (type.leastScale ?? 0) : scale;
}

function suitsSettings(writer: Writer | undefined, { dateStyle, extraFloatDigits }: FormatSettings): boolean {
  if (writer === Writer.Float) return extraFloatDigits >= 0;
  return (
    dateStyle === 'ISO' || (writer !== Writer.Date && writer !== Writer.Timestamp && writer !== Writer.Timestamptz)
  );
}

export function writerOf(vector: FixedVector, { type, binary, format }: ColumnFormat): Writer | undefined {
  const { layout, scale = 0, labels } = vector;
  if (labels) return undefined;
  if (type.name === 'numeric') {
    const showsStoredScale = (declaredShape(type)?.scale ?? scale) === scale && keptDecimals(vector, type) <= scale;
    if (!SIGNED_LAYOUTS.has(layout) || !showsStoredScale) return undefined;
    return binary ? Writer.BinaryNumeric : Writer.Number;
  }
  if (scale > 0) return undefined;
  if (!binary && WHOLE_TYPES.has(type.name) && SIGNED_LAYOUTS.has(layout)) return Writer.Number;
  const [usualLayout, textWriter, binaryWriter] = WRITERS.get(type.name) ?? [];
  if (layout !== usualLayout) return undefined;
  if (binary) return binaryWriter;
  return suitsSettings(textWriter, format) ? textWriter : undefined;
}
