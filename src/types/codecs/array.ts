import { ByteReader } from '../../pg/byte-reader.js';
import { PgError } from '../../pg/error.js';
import { arrayOf, traitsOf } from '../builtin.js';
import { formatType } from '../modifiers.js';
import type { FormatSettings, SqlType, Value } from '../sql-type.js';
import { ArrayLiteral, MAX_DIMENSIONS, otherLowerBound, tooManyDimensions } from './array-literal.js';
import { type Codec, invalidBinary, isList, listOf, sendSized } from './contract.js';

const NEEDS_QUOTES = /^$|^null$|[{}"\\ \t-\r]/i;
/** From here on, the OID of a type differs between servers. */
const FIRST_USER_OID = 16000;

/** How deeply an array's lists nest. A record is a list too, so for records only the type can tell. */
export function depthOf(value: Value, type: SqlType): number {
  const declared = type.dimensions ?? 1;
  if (type.element?.fields) return declared;
  let depth = 0;
  for (let item = value; isList(item); item = item.find((member) => member !== null) ?? null) depth++;
  return listOf(value).length === 0 ? declared : depth;
}

/** PostgreSQL's array types leave the number of dimensions open; DuckDB's lists do not. */
export function withDimensionsOf(type: SqlType, value: Value): SqlType {
  if (!type.element || value === null) return type;
  const depth = depthOf(value, type);
  return depth === (type.dimensions ?? 1) ? type : arrayOf(type.element, depth);
}

/** Reads a value that stands after its length, as arrays and records hold it. */
export function receiveSized(codec: Codec, input: ByteReader, type: SqlType, format: FormatSettings): Value {
  const length = input.int32();
  if (length === -1) return null;
  if (length < 0 || length > input.remaining) throw invalidBinary('insufficient data left in message');
  const member = new ByteReader(input.bytes(length));
  const value = codec.receive(member, type, format);
  if (member.remaining > 0) throw invalidBinary('incorrect binary data format in an element');
  return value;
}

export function checkBinaryType(oid: number, expected: SqlType): void {
  if (oid === expected.oid || oid >= FIRST_USER_OID || expected.oid >= FIRST_USER_OID) return;
  throw new PgError(
    'datatype_mismatch',
    `binary data has type ${oid} instead of expected ${expected.oid} (${formatType(expected)})`,
  );
}

/** The elements in order, and the length of each dimension. */
function flatten(value: Value, depth: number): { readonly lengths: number[]; readonly elements: readonly Value[] } {
  const lengths: number[] = [];
  let elements = [value];
  while (lengths.length < depth && elements.length > 0) {
    const lists = elements.filter(isList);
    const length = lists[0]?.length ?? 0;
    if (lists.length < elements.length || lists.some((list) => list.length !== length)) {
      throw new PgError('array_subscript_error', 'nested lists of different lengths cannot be sent as a binary array', {
        hint: 'Cast the value to json or text.',
      });
    }
    lengths.push(length);
    elements = lists.flat();
  }
  return { lengths: elements.length > 0 ? lengths : [], elements };
}

/** The codec of an array of `element`, whose own codec is `codec`. */
export function arrayCodec(codec: Codec, element: SqlType, lowerBound = 1): Codec {
  const { delimiter = ',' } = traitsOf(element);
  const print = (value: Value, depth: number, format: FormatSettings): string => {
    if (value === null) return 'NULL';
    if (depth > 0)
      return `{${listOf(value)
        .map((item) => print(item, depth - 1, format))
        .join(delimiter)}}`;
    const text = codec.print(value, element, format);
    return NEEDS_QUOTES.test(text) || text.includes(delimiter) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  };
  return {
    parse(text, _, format) {
      const convert = (item: Value): Value =>
        isList(item) ? item.map(convert) : item === null ? null : codec.parse(String(item), element, format);
      return convert(new ArrayLiteral(text, delimiter).read());
    },
    print: (value, type, format) => print(value, depthOf(value, type), format),
    receive(input, _, format) {
      const [count, flags, oid] = [input.int32(), input.int32(), input.uint32()];
      if (count < 0) throw invalidBinary(`invalid number of dimensions: ${count}`);
      if (count > MAX_DIMENSIONS) throw tooManyDimensions(count);
      if (flags !== 0 && flags !== 1) throw invalidBinary('invalid array flags');
      checkBinaryType(oid, element);
      const bounds = Array.from({ length: count }, () => ({ length: input.int32(), lower: input.int32() }));
      if (bounds.some(({ length }) => length < 0)) throw invalidBinary('invalid array dimensions');
      if (count === 0 || bounds.some(({ length }) => length === 0)) return [];
      if (bounds.some(({ lower }) => lower !== lowerBound)) throw otherLowerBound();
      if (bounds.reduce((total, { length }) => total * length, 4) > input.remaining) {
        throw invalidBinary('insufficient data left in message');
      }
      const read = (depth: number): Value => {
        const bound = bounds[depth];
        return bound
          ? Array.from({ length: bound.length }, () => read(depth + 1))
          : receiveSized(codec, input, element, format);
      };
      return read(0);
    },
    send(value, out, type, format) {
      const { lengths, elements } = flatten(value, depthOf(value, type));
      out
        .int32(lengths.length)
        .int32(Number(elements.includes(null)))
        .int32(element.oid);
      for (const length of lengths) out.int32(length).int32(lowerBound);
      for (const item of elements) sendSized(codec, item, out, element, format);
    },
  };
}

/** `int2vector` and `oidvector`: numbers between spaces, counted from 0. */
export function vectorCodec(codec: Codec, element: SqlType): Codec {
  return {
    ...arrayCodec(codec, element, 0),
    parse: (text, _, format) => (text.match(/\S+/g) ?? []).map((item) => codec.parse(item, element, format)),
    print: (value) => listOf(value).join(' '),
  };
}
