import { PgError } from '../../pg/error.js';
import { addressText, masked, type Network, networkText, parseNetwork, withClassfulMask } from '../network.js';
import type { SqlType } from '../sql-type.js';
import { type Codec, invalidBinary, invalidText } from './contract.js';

const FAMILY_V4 = 2;
const FAMILY_V6 = 3;

export function readNetwork(text: string, type: SqlType): Network {
  const network = parseNetwork(text);
  if (!network) throw invalidText(type, text);
  return network;
}

function held(network: Network, { name }: SqlType): string {
  const text = networkText(network);
  if (name !== 'cidr' || masked(network).equals(network.bytes)) return text;
  throw new PgError('invalid_text_representation', `invalid cidr value: "${text}"`, {
    detail: 'Value has bits set to right of mask.',
  });
}

/** For `inet` and `cidr`. */
export const INET: Codec = {
  parse: (text, type) =>
    held((type.name === 'cidr' && parseNetwork(withClassfulMask(text))) || readNetwork(text, type), type),
  print(value, type) {
    if (type.name !== 'cidr') return String(value);
    const { bytes, bits } = readNetwork(String(value), type);
    return `${addressText(bytes)}/${bits}`;
  },
  receive(input, type) {
    const [family, bits, , length] = [input.byte(), input.byte(), input.byte(), input.byte()];
    const valid = (family === FAMILY_V4 && length === 4) || (family === FAMILY_V6 && length === 16);
    if (!valid || bits > length * 8) throw invalidBinary(`invalid address in external "${type.name}" value`);
    return held({ bytes: input.bytes(length), bits }, type);
  },
  send(value, out, type) {
    const { bytes, bits } = readNetwork(String(value), type);
    const family = bytes.length === 4 ? FAMILY_V4 : FAMILY_V6;
    out.raw(Uint8Array.of(family, bits, Number(type.name === 'cidr'), bytes.length)).raw(bytes);
  },
};
