import { PgError } from '../../pg/error.js';
import type { Value } from '../sql-type.js';
import { bufferOf } from '../vector/vector.js';
import type { Codec } from './contract.js';

function bytesOf(value: Value): Buffer {
  return value instanceof Uint8Array ? bufferOf(value) : Buffer.from(String(value));
}

function parseHex(text: string): Buffer {
  const bytes = Buffer.from(text, 'hex');
  if (bytes.length * 2 === text.length && Buffer.byteLength(text) === text.length) return bytes;
  // Spaces may stand between pairs of digits, but not inside one.
  const groups = text.split(/[ \t\n\r]+/);
  for (const [index, group] of groups.entries()) {
    const stray = /[^\da-f]/iu.exec(group)?.[0] ?? (group.length % 2 && index < groups.length - 1 ? ' ' : undefined);
    if (stray) throw new PgError('invalid_parameter_value', `invalid hexadecimal digit: "${stray}"`);
    if (group.length % 2)
      throw new PgError('invalid_parameter_value', 'invalid hexadecimal data: odd number of digits');
  }
  return Buffer.from(groups.join(''), 'hex');
}

function parseEscaped(text: string): Buffer {
  const characters = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(\\|[0-3][0-7]{2})?/g, (_, escaped?: string) => {
      if (!escaped) throw new PgError('invalid_text_representation', 'invalid input syntax for type bytea');
      return escaped === '\\' ? escaped : String.fromCharCode(Number.parseInt(escaped, 8));
    });
  return Buffer.from(characters, 'latin1');
}

function printEscaped(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^ -~]|\\/g, (byte) => (byte === '\\' ? '\\\\' : `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`));
}

export const BYTEA: Codec = {
  parse: (text) => (text.startsWith('\\x') ? parseHex(text.slice(2)) : parseEscaped(text)),
  print: (value, _, { byteaOutput }) =>
    byteaOutput === 'hex' ? `\\x${bytesOf(value).toString('hex')}` : printEscaped(bytesOf(value)),
  receive: (input) => Buffer.from(input.rest()),
  send: (value, out) => out.raw(bytesOf(value)),
};
