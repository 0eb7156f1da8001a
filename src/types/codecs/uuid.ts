import { type Codec, invalidText } from './contract.js';

/** A hyphen may follow any group of four digits. */
const SPELLING = /^(?:[\da-f]{4}-?){7}[\da-f]{4}$/i;

export function uuidText(hex: string): string {
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

export const UUID: Codec = {
  parse(text, type) {
    const bare = text.startsWith('{') && text.endsWith('}') ? text.slice(1, -1) : text;
    if (!SPELLING.test(bare)) throw invalidText(type, text);
    return uuidText(bare.replaceAll('-', '').toLowerCase());
  },
  print: String,
  receive: (input) => uuidText(input.bytes(16).toString('hex')),
  send: (value, out) => out.raw(Buffer.from(String(value).replaceAll('-', ''), 'hex')),
};
