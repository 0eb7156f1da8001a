import { ByteReader } from '../../pg/byte-reader.js';
import type { ByteWriter } from '../../pg/byte-writer.js';
import { PgError } from '../../pg/error.js';
import { type Bound, isMultirange, merged, newRange, type Range, rangesIn, rangesText, subtypeOf } from '../ranges.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { receiveSized } from './array.js';
import { type Codec, invalidBinary, sendSized, trimSpace } from './contract.js';

/** The bits of the binary format's first byte. */
const FLAGS = { empty: 1, lowerInclusive: 2, upperInclusive: 4, noLower: 8, noUpper: 16 };

const BOUND = String.raw`((?:[^,)\]"\\]|\\.|"(?:[^"\\]|\\.)*")*)`;
const RANGE = String.raw`(?:empty|([[(])${BOUND},${BOUND}([\])]))`;
const ONE_RANGE = new RegExp(`^${RANGE}$`, 'is');
const MEMBER = new RegExp(String.raw`\s*${RANGE}\s*(?:,(?!\s*$)|$)`, 'gisy');

function literalRanges(text: string, type: SqlType): RegExpExecArray[] {
  const literal = trimSpace(text);
  if (isMultirange(type)) {
    const inner = /^\{(.*)\}$/s.exec(literal)?.[1]?.trim();
    const members = [...(inner ?? '').matchAll(MEMBER)];
    if (members.map(([member]) => member).join('') === inner) return members;
  } else {
    const range = ONE_RANGE.exec(literal);
    if (range) return [range];
  }
  const what = isMultirange(type) ? 'multirange' : 'range';
  throw new PgError('invalid_text_representation', `malformed ${what} literal: "${text}"`);
}

export function rangeCodec(codecOf: (type: SqlType) => Codec): Codec {
  function receiveRange(input: ByteReader, subtype: SqlType, format: FormatSettings): Range[] {
    const flags = input.byte();
    if (flags & FLAGS.empty) return [];
    const bound = (absent: number, inclusive: number): Bound => {
      const value = flags & absent ? undefined : receiveSized(codecOf(subtype), input, subtype, format);
      if (value === null) throw invalidBinary('a bound of a range is NULL');
      return { value: value?.toString(), inclusive: (flags & inclusive) !== 0 };
    };
    return newRange(subtype, bound(FLAGS.noLower, FLAGS.lowerInclusive), bound(FLAGS.noUpper, FLAGS.upperInclusive));
  }

  function sendRange({ lower, upper }: Range, out: ByteWriter, subtype: SqlType, format: FormatSettings): void {
    const bits = ({ value, inclusive }: Bound, absent: number, included: number): number =>
      value === undefined ? absent : inclusive ? included : 0;
    out.byte(bits(lower, FLAGS.noLower, FLAGS.lowerInclusive) | bits(upper, FLAGS.noUpper, FLAGS.upperInclusive));
    for (const { value } of [lower, upper])
      if (value !== undefined) sendSized(codecOf(subtype), value, out, subtype, format);
  }

  return {
    parse(text, type, format) {
      const subtype = subtypeOf(type);
      const bound = (written: string | undefined, inclusive: boolean): Bound => ({
        value: written
          ? String(codecOf(subtype).parse(written.replace(/\\(.)|"/gs, '$1'), subtype, format))
          : undefined,
        inclusive,
      });
      const ranges = literalRanges(text, type).flatMap(([, opening, lower, upper, closing]) =>
        opening ? newRange(subtype, bound(lower, opening === '['), bound(upper, closing === ']')) : [],
      );
      return rangesText(type, merged(subtype, ranges));
    },
    print(value, type, format) {
      const subtype = subtypeOf(type);
      if (subtype.category !== 'D') return String(value);
      return rangesText(type, rangesIn(String(value)), (bound) => {
        const text = codecOf(subtype).print(bound, subtype, format);
        return text.includes(' ') ? `"${text}"` : text;
      });
    },
    receive(input, type, format) {
      const subtype = subtypeOf(type);
      if (!isMultirange(type)) return rangesText(type, receiveRange(input, subtype, format));
      const ranges: Range[] = [];
      for (let count = input.uint32(); count > 0; count--)
        ranges.push(...receiveRange(new ByteReader(input.bytes(input.int32())), subtype, format));
      return rangesText(type, merged(subtype, ranges));
    },
    send(value, out, type, format) {
      const [subtype, ranges] = [subtypeOf(type), rangesIn(String(value))];
      if (!isMultirange(type))
        return ranges[0] ? sendRange(ranges[0], out, subtype, format) : void out.byte(FLAGS.empty);
      out.int32(ranges.length);
      for (const range of ranges) {
        const start = out.int32(0).length;
        sendRange(range, out, subtype, format);
        out.bytes.writeInt32BE(out.length - start, start - 4);
      }
    },
  };
}
