/** IP addresses with a mask, as `inet` and `cidr` hold them. */

import { isIPv4, isIPv6, SocketAddress } from 'node:net';

export interface Network {
  readonly bytes: Buffer;
  readonly bits: number;
}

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

/** A `cidr` may leave out octets and its mask, which is then that of its class, or covers all that is written. */
export function withClassfulMask(text: string): string {
  const [, written, mask] = /^(\d+(?:\.\d+){0,3})(?:\/(\d+))?$/.exec(text) ?? [];
  if (!written) return text;
  const octets = written.split('.').map(Number);
  const [first = 0] = octets;
  const ofClass = first >= 240 ? 32 : first >= 224 ? 8 : first >= 192 ? 24 : first >= 128 ? 16 : 8;
  const bits = Math.max(ofClass, 8 * octets.length);
  return `${[...octets, 0, 0, 0].slice(0, 4).join('.')}/${mask ?? (bits === 8 && first === 224 ? 4 : bits)}`;
}

export function parseNetwork(text: string): Network | undefined {
  const [, padded = '', mask] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const written = padded.includes(':') ? padded : padded.replace(/\b0+(?=\d)/g, '');
  const octets = /^[\d.]+$/.test(written) ? written.split('.').length : 4;
  // As in 10.1/16, the octets that the mask does not reach may be left out.
  const address = octets < 4 && Number(mask) < 8 * (octets + 1) ? written + '.0'.repeat(4 - octets) : written;
  if (!isIPv4(address) && !isIPv6(address)) return undefined;
  const bytes = addressBytes(address);
  const bits = Number(mask ?? bytes.length * 8);
  return bits <= bytes.length * 8 ? { bytes, bits } : undefined;
}

export function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  return new SocketAddress({ address: bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:'), family: 'ipv6' }).address;
}

/** The mask of a single host is left out, so that an `inet` and a `cidr` that are equal have the same text. */
export function networkText({ bytes, bits }: Network): string {
  return bits === bytes.length * 8 ? addressText(bytes) : `${addressText(bytes)}/${bits}`;
}

/** Combines each byte of the address with that of its mask. */
export function masked(
  { bytes, bits }: Network,
  combine = (byte: number, mask: number): number => byte & mask,
): Buffer {
  return Buffer.from(bytes.map((byte, index) => combine(byte, 0xff00 >> Math.min(8, Math.max(0, bits - 8 * index)))));
}
