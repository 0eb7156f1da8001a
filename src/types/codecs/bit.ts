import { PgError, unsupported } from '../../pg/error.js';
import type { SqlType } from '../sql-type.js';
import { type Codec, invalidBinary } from './contract.js';

export function bitsOf(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
}

function fitted(bits: string, { name, typmod }: SqlType): string {
  if (name === 'bit' && typmod >= 0 && bits.length !== typmod) {
    throw new PgError(
      'string_data_length_mismatch',
      `bit string length ${bits.length} does not match type bit(${typmod})`,
    );
  }
  if (typmod >= 0 && bits.length > typmod) {
    throw new PgError('string_data_right_truncation', `bit string too long for type bit varying(${typmod})`);
  }
  if (bits === '') throw unsupported('an empty bit string');
  return bits;
}

export const BIT: Codec = {
  parse(text, type) {
    const hex = /^x/i.test(text);
    const digits = text.replace(/^[bx]/i, '');
    const stray = (hex ? /[^\da-f]/iu : /[^01]/u).exec(digits);
    if (stray) {
      throw new PgError(
        'invalid_text_representation',
        `"${stray[0]}" is not a valid ${hex ? 'hexadecimal' : 'binary'} digit`,
      );
    }
    return fitted(
      hex ? digits.replace(/./g, (digit) => Number.parseInt(digit, 16).toString(2).padStart(4, '0')) : digits,
      type,
    );
  },
  print: String,
  receive(input, type) {
    const length = input.int32();
    if (length < 0) throw invalidBinary('invalid length in external bit string');
    return fitted(bitsOf(input.bytes(Math.ceil(length / 8))).slice(0, length), type);
  },
  send(value, out) {
    const bits = String(value);
    out.int32(bits.length);
    for (let at = 0; at < bits.length; at += 8) out.byte(Number.parseInt(bits.slice(at, at + 8).padEnd(8, '0'), 2));
  },
};
