import { PgError } from '../../pg/error.js';
import { encodingNamed } from '../encoding.js';
import { validateJson } from '../json/parse.js';
import { normalizePath } from '../json/path-print.js';
import { normalizeJsonb } from '../json/print.js';
import { formatType } from '../modifiers.js';
import type { SqlType, Value } from '../sql-type.js';
import type { Codec } from './contract.js';

const MAX_NAME_BYTES = 63;
const JSON_VERSION = 1;

/** A type whose binary form is its text, in the client's encoding. */
function textual(parse: Codec['parse'], print: (value: Value, type: SqlType) => string = String): Codec {
  return {
    parse,
    print,
    receive: (input, type, format) => parse(encodingNamed(format.clientEncoding).decode(input.rest()), type, format),
    send: (value, out, type, format) => out.raw(encodingNamed(format.clientEncoding).encode(print(value, type))),
  };
}

/** The length that `varchar(n)` or `char(n)` declares, in characters. */
export function declaredLength({ typmod }: SqlType): number | undefined {
  return typmod < 4 ? undefined : typmod - 4;
}

/** Only spaces may be cut off to make a value fit. */
function fitLength(text: string, type: SqlType): string {
  const length = declaredLength(type) ?? Infinity;
  if (text.length <= length) return text;
  let end = 0;
  for (let count = 0; count < length; count++) end += (text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1;
  if (/[^ ]/.test(text.slice(end))) {
    throw new PgError('string_data_right_truncation', `value too long for type ${formatType(type)}`);
  }
  return text.slice(0, end);
}

function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

export const TEXT = textual((text) => text);

export const VARCHAR = textual(fitLength);

export const BPCHAR = textual(
  (text, type) => withoutPadding(fitLength(text, type)),
  (value, type) => {
    const text = String(value);
    return text + ' '.repeat(Math.max(0, (declaredLength(type) ?? 0) - [...text].length));
  },
);

export const NAME = textual((text) =>
  text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(MAX_NAME_BYTES)).read),
);

/** `"char"` is one byte; those beyond ASCII are written in octal. */
function charOf(byte = 0): string {
  if (byte === 0) return '';
  return byte < 0x80 ? String.fromCharCode(byte) : `\\${byte.toString(8)}`;
}

function byteOf(text: string): number {
  return /^\\[0-3][0-7]{2}$/.test(text) ? Number.parseInt(text.slice(1), 8) : (Buffer.from(text)[0] ?? 0);
}

export const CHAR: Codec = {
  parse: (text) => charOf(byteOf(text)),
  print: String,
  receive: (input) => charOf(input.byte()),
  send: (value, out) => out.byte(byteOf(String(value))),
};

export const ENUM = textual((text, type) => {
  if (type.labels?.includes(text)) return text;
  throw new PgError('invalid_text_representation', `invalid input value for enum ${formatType(type)}: "${text}"`);
});

export const JSON_TEXT = textual((text) => {
  validateJson(text);
  return text;
});

/** The binary form starts with a version number. */
function versioned(body: Codec): Codec {
  return {
    ...body,
    receive(input, type, format) {
      const version = input.byte();
      if (version !== JSON_VERSION)
        throw new PgError('internal_error', `unsupported ${type.name} version number ${version}`);
      return body.receive(input, type, format);
    },
    send: (value, out, type, format) => body.send(value, out.byte(JSON_VERSION), type, format),
  };
}

export const JSONB = versioned(textual(normalizeJsonb));

export const JSONPATH = versioned(textual(normalizePath));

export const VOID = textual(
  () => '',
  () => '',
);
