import { PgError } from '../../pg/error.js';
import { type Codec, invalidText, trimSpace } from './contract.js';

const SIX_OCTETS = /^[\da-f]+([:-])[\da-f]+(\1[\da-f]+){4}$/i;
const GROUPED = /^([\da-f]{6}[:-]?[\da-f]{6}|[\da-f]{4}([.-])[\da-f]{4}\2[\da-f]{4})$/i;
const PAIRS = [':', '-', '.'].map((separator) => new RegExp(`^([\\da-f]{2}[${separator}]?){6,8}$`, 'i'));

const held = (bytes: Buffer): string => bytes.toString('hex').replace(/..(?!$)/g, '$&:');
const bytesOf = (text: string): Buffer => Buffer.from(text.replace(/[:.-]/g, ''), 'hex');

/** An address of six bytes gets FF and FE in its middle. */
const widened = (bytes: Buffer): Buffer =>
  bytes.length === 6 ? Buffer.concat([bytes.subarray(0, 3), Buffer.of(0xff, 0xfe), bytes.subarray(3)]) : bytes;

export const MACADDR: Codec = {
  parse(text, type) {
    const address = trimSpace(text);
    if (GROUPED.test(address)) return held(bytesOf(address));
    if (!SIX_OCTETS.test(address)) throw invalidText(type, text);
    const octets = address.split(/[:-]/).map((octet) => Number.parseInt(octet, 16));
    if (octets.every((octet) => octet <= 0xff)) return held(Buffer.from(octets));
    throw new PgError('numeric_value_out_of_range', `invalid octet value in "macaddr" value: "${text}"`);
  },
  print: String,
  receive: (input) => held(input.bytes(6)),
  send: (value, out) => out.raw(bytesOf(String(value))),
};

export const MACADDR8: Codec = {
  ...MACADDR,
  parse(text, type) {
    const address = trimSpace(text);
    const bytes = widened(bytesOf(address));
    if (bytes.length !== 8 || !PAIRS.some((pairs) => pairs.test(address))) throw invalidText(type, text);
    return held(bytes);
  },
  receive: (input) => held(widened(input.bytes(input.remaining === 6 ? 6 : 8))),
};
