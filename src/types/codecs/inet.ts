import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { type Codec, invalidBinary, invalidText } from './contract.js';

const FAMILY_V4 = 2;
const FAMILY_V6 = 3;

function addressBytes(address: string): Buffer {
  if (isIPv4(address)) return Buffer.from(address.split('.').map(Number));
  const hex = (part = ''): string =>
    part
      .split(':')
      .map((group) => (isIPv4(group) ? addressBytes(group).toString('hex') : group.padStart(4, '0')))
      .join('');
  const [head, tail] = address.split('::');
  return Buffer.from(hex(head).padEnd(32 - (tail ? hex(tail).length : 0), '0') + (tail ? hex(tail) : ''), 'hex');
}

function inetText(bytes: Buffer, bits: number): string {
  const groups = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  const address = bytes.length === 4 ? bytes.join('.') : new SocketAddress({ address: groups, family: 'ipv6' }).address;
  return bits === bytes.length * 8 ? address : `${address}/${bits}`;
}

function split(text: string): { readonly bytes: Buffer; readonly bits: number } | undefined {
  const [, address = '', mask] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  if (!isIPv4(address) && !isIPv6(address)) return undefined;
  const bytes = addressBytes(address);
  const bits = Number(mask ?? bytes.length * 8);
  return bits <= bytes.length * 8 ? { bytes, bits } : undefined;
}

export const INET: Codec = {
  parse(text, type) {
    const inet = split(text);
    if (!inet) throw invalidText(type, text);
    return inetText(inet.bytes, inet.bits);
  },
  print: String,
  receive(input) {
    const [family, bits, , length] = [input.byte(), input.byte(), input.byte(), input.byte()];
    const valid = (family === FAMILY_V4 && length === 4) || (family === FAMILY_V6 && length === 16);
    if (!valid || bits > length * 8) throw invalidBinary('invalid address in external "inet" value');
    return inetText(input.bytes(length), bits);
  },
  send(value, out, type) {
    const inet = split(String(value));
    if (!inet) throw invalidText(type, String(value));
    const { bytes, bits } = inet;
    out.raw(Uint8Array.of(bytes.length === 4 ? FAMILY_V4 : FAMILY_V6, bits, 0, bytes.length)).raw(bytes);
  },
};
