import type { ByteReader } from '../../pg/byte-reader.js';
import type { ByteWriter } from '../../pg/byte-writer.js';
import { PgError } from '../../pg/error.js';
import { formatType } from '../modifiers.js';
import type { FormatSettings, SqlType, Value } from '../sql-type.js';

/** Reads and writes one type's values in the protocol's formats. No method is called for NULL. Input is fitted to the type's modifier. */
export interface Codec {
  parse(text: string, type: SqlType, format: FormatSettings): Value;
  print(value: Value, type: SqlType, format: FormatSettings): string;
  /** `input` holds this value alone. */
  receive(input: ByteReader, type: SqlType, format: FormatSettings): Value;
  send(value: Value, out: ByteWriter, type: SqlType, format: FormatSettings): void;
}

export function invalidText(type: SqlType, text: string): PgError {
  const name = formatType({ ...type, typmod: -1 });
  return new PgError('invalid_text_representation', `invalid input syntax for type ${name}: "${text}"`);
}

export function invalidBinary(message: string): PgError {
  return new PgError('invalid_binary_representation', message);
}

export function isSpace(code: number): boolean {
  return code === 0x20 || (code >= 0x09 && code <= 0x0d);
}

/** Unlike `trim`, it knows ASCII's spaces alone, as PostgreSQL does. */
export function trimSpace(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

export function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}

export function listOf(value: Value): readonly Value[] {
  if (!isList(value)) throw new PgError('internal_error', `expected a list, not a ${typeof value}`);
  return value;
}

export function sendInt64(out: ByteWriter, value: bigint): void {
  out.reserve(8);
  out.length = out.bytes.writeBigInt64BE(value, out.length);
}

/** Writes a value after its length, as rows, arrays and records hold it. */
export function sendSized(codec: Codec, value: Value, out: ByteWriter, type: SqlType, format: FormatSettings): void {
  const start = out.int32(-1).length;
  if (value === null) return;
  codec.send(value, out, type, format);
  out.bytes.writeInt32BE(out.length - start, start - 4);
}
