import { PgError } from '../../pg/error.js';
import { type Codec, invalidBinary } from './contract.js';
import { TEXT } from './text.js';

const VERSION = 1;
const MAX_LABEL_LENGTH = 255;

function parse(text: string): string {
  for (const label of text === '' ? [] : text.split('.')) {
    if (!/^[\p{L}\p{Nd}_]+$/u.test(label)) throw new PgError('syntax_error', 'ltree syntax error');
    if ([...label].length > MAX_LABEL_LENGTH) throw new PgError('name_too_long', 'label string is too long');
  }
  return text;
}

export const LTREE: Codec = {
  parse,
  print: String,
  receive(input, type, format) {
    if (input.byte() !== VERSION) throw invalidBinary('unsupported ltree version number');
    return parse(String(TEXT.receive(input, type, format)));
  },
  send: (value, out, type, format) => TEXT.send(value, out.byte(VERSION), type, format),
};
