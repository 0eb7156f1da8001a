import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { PgError } from '../pg/error.js';

/** A client encoding. Both directions are strict: nothing is ever replaced by `?`. */
export interface Encoding {
  readonly name: string;
  /** Its bytes are the server's own, so text needs no conversion. */
  readonly isUtf8: boolean;
  encode(text: string): Uint8Array;
  decode(bytes: Uint8Array): string;
}

/** PostgreSQL's name, iconv's name, then other spellings. */
const CHARSETS: readonly (readonly [name: string, charset: string, ...aliases: string[]])[] = [
  ...[1, 2, 3, 4, 9, 10, 13, 14, 15, 16].map((part, index) => [`LATIN${index + 1}`, `iso8859${part}`] as const),
  ...[5, 6, 7, 8].map((part) => [`ISO_8859_${part}`, `iso8859${part}`] as const),
  ...[866, 874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map(
    (page) => [`WIN${page}`, `cp${page}`, `windows${page}`] as const,
  ),
  ['KOI8R', 'koi8r', 'koi8'],
  ['KOI8U', 'koi8u'],
  ['SJIS', 'shiftjis', 'mskanji', 'win932', 'windows932'],
  ['EUC_JP', 'eucjp'],
  ['EUC_KR', 'euckr'],
  ['EUC_CN', 'euccn'],
  ['UHC', 'cp949', 'win949', 'windows949'],
  ['GBK', 'gbk', 'win936', 'windows936'],
  ['GB18030', 'gb18030'],
  ['BIG5', 'big5', 'win950', 'windows950'],
];

function hexBytes(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(' ');
}

function invalidBytes(name: string, bytes: Uint8Array): PgError {
  return new PgError('character_not_in_repertoire', `invalid byte sequence for encoding "${name}": ${hexBytes(bytes)}`);
}

function untranslatable(bytes: Uint8Array, from: string, to: string): PgError {
  const character = `character with byte sequence ${hexBytes(bytes)} in encoding "${from}"`;
  return new PgError('untranslatable_character', `${character} has no equivalent in encoding "${to}"`);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** How long the UTF-8 character that starts with `lead` claims to be. */
export function utf8Length(lead: number): number {
  if (lead < 0xc0 || lead >= 0xf8) return 1;
  return lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/** The first sequence that PostgreSQL refuses in text: one that is not UTF-8, or a zero byte. */
export function findInvalidUtf8(bytes: Buffer): { readonly at: number; readonly error: PgError } | undefined {
  if (isUtf8(bytes) && !bytes.includes(0)) return undefined;
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes.readUInt8(at);
    const end = at + utf8Length(lead);
    if (lead === 0 || (lead >= 0x80 && !isUtf8(bytes.subarray(at, end)))) {
      return { at, error: invalidBytes('UTF8', bytes.subarray(at, end)) };
    }
    at = end;
  }
  return undefined;
}

export const UTF8: Encoding = {
  name: 'UTF8',
  isUtf8: true,
  encode: (text) => Buffer.from(text),
  decode(bytes) {
    const buffer = asBuffer(bytes);
    const invalid = findInvalidUtf8(buffer);
    if (invalid) throw invalid.error;
    return buffer.toString();
  },
};

// Loaded on first use: most tenants never need it, and it would lengthen their start.
function iconv(): typeof import('iconv-lite') {
  return createRequire(import.meta.url)('iconv-lite');
}

function converted(name: string, charset: string): Encoding {
  const singleByte = /^(LATIN|ISO|WIN|KOI)/.test(name);
  const read = (bytes: Uint8Array): string => iconv().decode(asBuffer(bytes), charset);
  const write = (text: string): Buffer => iconv().encode(text, charset);
  const survives = (text: string, bytes = write(text)): boolean => !text.includes('\ufffd') && read(bytes) === text;
  return {
    name,
    isUtf8: false,
    encode(text) {
      if (Buffer.byteLength(text) === text.length) return Buffer.from(text);
      const bytes = write(text);
      if (survives(text, bytes)) return bytes;
      throw untranslatable(Buffer.from([...text].find((character) => !survives(character)) ?? ''), 'UTF8', name);
    },
    decode(bytes) {
      if (bytes.includes(0)) throw invalidBytes(name, Uint8Array.of(0));
      if (isAscii(bytes)) return asBuffer(bytes).toString();
      const text = read(bytes);
      const lost = text.indexOf('\ufffd');
      if (lost < 0) return text;
      const at = write(text.slice(0, lost)).length;
      if (singleByte) throw untranslatable(bytes.subarray(at, at + 1), name, 'UTF8');
      throw invalidBytes(name, bytes.subarray(at, at + 2));
    },
  };
}

function plainName(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]/g, '');
}

const ENCODINGS = new Map<string, Encoding>([
  ['utf8', UTF8],
  ['unicode', UTF8],
  ['sqlascii', { ...UTF8, name: 'SQL_ASCII' }],
  ...CHARSETS.flatMap(([name, charset, ...aliases]) => {
    const encoding = converted(name, charset);
    return [plainName(name), charset, ...aliases].map((spelling) => [spelling, encoding] as const);
  }),
]);

export function findEncoding(name: string): Encoding | undefined {
  return name === 'UTF8' ? UTF8 : ENCODINGS.get(plainName(name));
}

/** For a name that has been checked already, such as a session's `client_encoding`. */
export function encodingNamed(name: string): Encoding {
  const encoding = findEncoding(name);
  if (!encoding) throw new PgError('invalid_parameter_value', `invalid encoding name "${name}"`);
  return encoding;
}
